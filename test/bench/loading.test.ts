// A start is fast because it loads little. This counts what it loads, which no load on the machine changes.
import { readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { compileFunction } from "node:vm";
import { afterAll, beforeAll, expect, it } from "vitest";
import { packagePath } from "../../host/installation/package.js";
import { startDaemon } from "../rig/daemon.js";
import { makeScratch } from "../rig/paths.js";

/** Runs before the launcher. At its exit, or on a signal, it tells what the process has loaded so far. */
const OBSERVER = `
  let schemas = 0;
  globalThis.__zod_globalConfig = { postProcessor: () => void schemas++ };
  function tell() {
    const builtIns = process.moduleLoadList.map((entry) => entry.replace("NativeModule ", ""));
    const files = Object.keys(require.cache).filter((path) => path.includes("node_modules"));
    const loaded = { schemas, builtIns, files, readLate: process.mainModule.exports.readLate.length };
    require("node:fs").writeFileSync(process.env.HOME + "/loaded-" + process.argv[2], JSON.stringify(loaded));
  }
  process.on("exit", tell).on("SIGUSR2", tell);`;
const COSTLY = ["http2", "tls", "worker_threads", "zlib"];

let daemon;
let observer: string;
const told = (command: string) => JSON.parse(readFileSync(join(daemon.folder, `loaded-${command}`), "utf8"));

async function loadedByDaemon() {
  writeFileSync(join(daemon.folder, "loaded-daemon"), "null");
  process.kill(daemon.pid, "SIGUSR2");
  await expect.poll(() => told("daemon")).not.toBeNull();
  return told("daemon");
}

beforeAll(async () => {
  observer = join(makeScratch(), "observer.cjs");
  writeFileSync(observer, OBSERVER);
  daemon = await startDaemon({ virtual: 1, nodeArgs: ["--require", observer] });
});
afterAll(async () => {
  await daemon?.stop();
  rmSync(dirname(observer), { recursive: true });
});

it("starts the daemon with the schemas of its settings, and adds only those of the tool that is called", async () => {
  await daemon.call("ide/ping");
  const started = await loadedByDaemon();
  expect(started.schemas).toBeGreaterThan(0);
  // All that are declared would be several thousand.
  expect(started.schemas).toBeLessThan(500);
  expect(started.files).toEqual([expect.stringMatching(/better_sqlite3\.node$/)]);
  expect(started.builtIns.filter((name) => COSTLY.includes(name))).toEqual([]);

  await daemon.tool("tapAt", { x: 5, y: 600 });
  const tapped = await loadedByDaemon();
  expect(tapped.schemas - started.schemas).toBeLessThan(100);
  expect(tapped.files).toEqual(started.files);
  expect(tapped.readLate, "pieces that the build's rehearsal missed").toBeLessThan(30);
});

it.each(["devices", "tap 5 600", "snapshot"])("runs `handset %s` with no schema and no package", async (line) => {
  const words = line.split(" ");
  expect(await daemon.cli(words)).toMatchObject({ exitCode: 0 });
  const { schemas, files, builtIns, readLate } = told(words[0]);
  expect({ schemas, files, readLate }).toEqual({ schemas: 0, files: [], readLate: 0 });
  expect(builtIns.filter((name) => [...COSTLY, "child_process", "crypto", "http"].includes(name))).toEqual([]);
});

// Reading the compiled code takes time in proportion to its size.
it.each([
  ["cli", 240],
  ["daemon", 1400],
])("keeps the compiled code that each start of the %s reads under %d kB", (kind, kilobytes) => {
  expect(statSync(packagePath(`dist/${kind}.cache`)).size).toBeLessThan(kilobytes * 1000);
});

// A piece is compiled only when it is used, so a mistake in cutting it would otherwise wait for its feature's user.
it("cuts the program into pieces that all compile", () => {
  const file = readFileSync(packagePath("dist/pieces.bin"));
  const count = file.readUInt32LE(0) / 4 - 1;
  expect(count).toBeGreaterThan(1000);
  for (let at = 0; at < count * 4; at += 4) {
    const piece = file.toString("latin1", file.readUInt32LE(at), file.readUInt32LE(at + 4));
    const [filename = ""] = piece.split("\n", 1);
    compileFunction(`"use strict";${piece.slice(filename.length)}`, [], { filename });
  }
});
