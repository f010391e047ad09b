import { copyFileSync } from "node:fs";
import { join } from "node:path";
import Database from "better-sqlite3";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { startDaemon } from "../../daemon/daemon.js";
import { systemClock } from "../../daemon/runtime/clock.js";
import { migrations } from "../../daemon/store/migrations/index.js";
import { openStore } from "../../daemon/store/store.js";
import { makeSandbox } from "../rig/sandbox.js";
import { Wire } from "../rig/wire.js";
import { KEPT_REQUEST, storedDatabase } from "./databases.js";

function contentsOf(store) {
  const tables = store.prepare("SELECT name FROM sqlite_schema WHERE type = 'table'").pluck().all();
  return Object.fromEntries(tables.map((name) => [name, store.prepare(`SELECT * FROM ${name}`).all()]));
}

const schemaOf = (store) => store.prepare("SELECT sql FROM sqlite_schema ORDER BY name").pluck().all();

describe.each(migrations.map((_, index) => index + 1))("a stored database of version %i", (version) => {
  const sandbox = makeSandbox();
  const path = join(sandbox.home, "state.db");
  const stored = {};
  let daemon;
  let wire;

  beforeAll(async () => {
    copyFileSync(storedDatabase(version), path);
    const before = new Database(path);
    Object.assign(stored, {
      version: before.pragma("user_version", { simple: true }),
      schema: schemaOf(before),
      before: contentsOf(before),
    });
    before.close();
    const after = openStore(path, { info() {}, warn() {}, error() {}, debug() {} });
    stored.after = contentsOf(after);
    after.close();
    // As if no time had passed since it was written, or its lease and its key would have expired.
    const shift = stored.before.leases[0].last_used_at - Date.now();
    const clock = { ...systemClock, now: () => Date.now() + shift };
    daemon = await startDaemon({ env: sandbox.env, clock, virtual: { count: 3 } });
    wire = await Wire.open(sandbox.socketPath);
  });
  afterAll(async () => {
    wire?.close();
    await daemon?.stop();
    sandbox.remove();
  });

  it("has the schema that the released migrations still give", () => {
    const fresh = new Database(":memory:");
    for (const migration of migrations.slice(0, version)) fresh.exec(migration);
    expect(stored.version).toBe(version);
    expect(schemaOf(fresh)).toEqual(stored.schema);
  });

  it("keeps every row", () => {
    expect(Object.keys(stored.before).filter((table) => stored.before[table].length === 0)).toEqual([]);
    expect(stored.after).toMatchObject(stored.before);
  });

  it("keeps its live lease and its lost one", async () => {
    const session = await wire.call("daemon/sessionInfo", { sessionId: "kept" });
    expect(session).toMatchObject({ assignedDevice: "virtual-1", owner: "an agent" });
    await expect(wire.tool("snapshot", { sessionUuid: "lost" })).rejects.toMatchObject({ code: "device_lost" });
  });

  if (version >= 2) {
    it("keeps its flags and its idempotency keys", async () => {
      const { flags } = await wire.call("ide/listFeatureFlags");
      expect(flags.filter(({ enabled }) => enabled)).toMatchObject([{ key: "debug", config: { level: 2 } }]);
      expect((await wire.call("tools/call", ...KEPT_REQUEST)).content[0].text).toMatch(/"success":true.*Item 2/);
    });
  }

  if (version >= 3) {
    it("gives no ref again", async () => {
      const { outline } = await wire.tool("snapshot", { deviceId: "virtual-2" });
      expect(outline).toContain(`e${stored.before.ref_numbers[0].next} `);
    });
  }

  if (version >= 4) {
    it("keeps its navigation graph", async () => {
      const { transitions } = await wire.tool("getNavigationGraph", {
        platform: "android",
        appId: "dev.handset.sample",
      });
      expect(transitions).toMatchObject([{ from: "Items", to: "Details", tool: "tapOn" }]);
    });
  }

  if (version >= 5) {
    it("keeps its histories and its test timings", async () => {
      expect((await wire.tool("exportPlan", { sessionUuid: "kept" })).planContent).toContain("handset-sample://items");
      const { contents } = await wire.call("resources/read", { uri: "automobile:test-timings" });
      expect(JSON.parse(contents[0].text).testTimings).toMatchObject([{ testClass: "Stored", testMethod: "opens" }]);
    });
  }

  if (version >= 6) {
    it("keeps its recordings", async () => {
      expect((await wire.tool("listRecordings")).recordings).toMatchObject([{ state: "finished" }]);
    });
  }
});
