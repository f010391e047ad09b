import { copyFileSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import Database from "better-sqlite3";
import { afterEach, beforeEach, expect, test } from "vitest";
import { migrations } from "../../../daemon/store/migrations/index.js";
import { openStore } from "../../../daemon/store/store.js";
import { makeScratch } from "../../rig/paths.js";
import { device, silent, startPool } from "../pool/harness.js";

let folder: string;
let path: string;
beforeEach(() => {
  folder = makeScratch();
  path = join(folder, "state.db");
});
afterEach(() => rmSync(folder, { recursive: true }));

function withStore(work) {
  const store = openStore(path, silent);
  try {
    return work(store);
  } finally {
    store.close();
  }
}

function writeAtVersion(version: number, sql: string) {
  const store = new Database(path);
  store.exec(`${migrations.slice(0, version).join("")}; PRAGMA user_version = ${version}; ${sql}`);
  store.close();
}

const endings = (store) => store.prepare("SELECT session_id FROM ended_sessions").pluck().all();
const setAside = () => readdirSync(folder).filter((name) => /corrupt.*Z(-\d+)?$/.test(name));

test("an older database is brought up to date with its rows, in WAL mode and private", () => {
  writeAtVersion(1, "INSERT INTO ended_sessions VALUES (1, 's', 'device_lost', '')");
  withStore((store) => {
    expect(store.pragma("user_version", { simple: true })).toBe(migrations.length);
    expect([endings(store), store.pragma("journal_mode", { simple: true })]).toEqual([["s"], "wal"]);
  });
  expect(statSync(path).mode & 0o777).toBe(0o600);
});

test("a migration that fails undoes those before it", () => {
  writeAtVersion(0, "CREATE TABLE flags (taken)");
  expect(() => openStore(path, silent)).toThrow(expect.objectContaining({ code: "storage_failed" }));
  const store = new Database(path);
  expect(store.prepare("SELECT name FROM sqlite_schema").pluck().all()).toEqual(["flags"]);
  store.close();
});

test("a database from a newer version is refused and untouched, even with commits still in its log", () => {
  const newer = new Database(join(folder, "newer.db"));
  newer.exec(`PRAGMA journal_mode = WAL; CREATE TABLE future (x); PRAGMA user_version = ${migrations.length + 1}`);
  for (const suffix of ["", "-wal"]) copyFileSync(newer.name + suffix, path + suffix);
  newer.close();
  const bytes = () => [readFileSync(path), readFileSync(`${path}-wal`)];
  const before = bytes();
  expect(() => openStore(path, silent)).toThrow("newer handset");
  expect(bytes()).toEqual(before);
});

test.each([
  ["is no database", () => Buffer.alloc(8192, "junk")],
  ["is cut short", (bytes) => bytes.subarray(0, 10_000)],
  ["has a damaged page", (bytes) => bytes.fill(0xff, 4096, 8192)],
])("a file that %s is set aside whole, each time, and a new one is started", (_what, damage) => {
  withStore(endings);
  const damaged = damage(readFileSync(path));
  for (let count = 0; count < 2; count++) {
    writeFileSync(path, damaged);
    expect(withStore(endings)).toEqual([]);
  }
  expect(setAside().map((name) => readFileSync(join(folder, name)).equals(damaged))).toEqual([true, true]);
});

test("a database that is full refuses a lease, and memory agrees with it", async () => {
  const rig = await startPool(Array.from({ length: 64 }, (_, number) => device(`d${number}`)));
  rig.store.pragma(`max_page_count = ${rig.store.pragma("page_count", { simple: true })}`);
  const requests = Array(64).fill({ owner: "o".repeat(200) });
  await expect(rig.acquireAll(requests)).rejects.toMatchObject({
    code: "storage_failed",
    message: expect.stringContaining("full"),
  });
  expect([rig.holders(), rig.store.prepare("SELECT * FROM leases").all()]).toEqual([{}, []]);
  rig.store.pragma("max_page_count = 10000");
  expect(await rig.acquireAll(requests)).toHaveLength(64);
});
