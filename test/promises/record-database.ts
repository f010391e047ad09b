// Stores a database of the newest schema version, if there is none yet, with something in every table.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import Database from "better-sqlite3";
import { migrations } from "../../daemon/store/migrations/index.js";
import { startFarm } from "../rig/farm/index.js";
import { startIosRig } from "../rig/ios/index.js";
import buildRig from "../rig/setup.js";
import { KEPT_REQUEST, storedDatabase } from "./databases.js";

const BATCHES_MS = 8000;
const PLAN = "name: stored\nsteps:\n  - tool: observe\n";
const path = storedDatabase(migrations.length);

if (!existsSync(path)) {
  await buildRig();
  const ios = await startIosRig();
  const farm = await startFarm({
    workers: { far: { virtual: 1 }, own: { late: true } },
    users: { own: { late: true } },
  });
  const daemon = await farm.join("own", { virtual: 3, env: ios.env, config: ios.config });
  await farm.online(daemon, ["far"]);
  await daemon.call("daemon/acquireSession", { sessionId: "far", deviceId: "far/virtual-1" });
  await daemon.tool("killDevice", { deviceId: "virtual-1" });
  await daemon.call("daemon/acquireSession", { sessionId: "kept", deviceId: "virtual-1", owner: "an agent" });
  await daemon.call("daemon/acquireSession", { sessionId: "lost", deviceId: "virtual-3" });
  await daemon.call("virtual/inject", { deviceId: "virtual-3", fault: { type: "lost" } });
  await daemon.call("ide/setFeatureFlag", { key: "debug", enabled: true, config: { level: 2 } });
  await daemon.tool("openLink", { sessionUuid: "kept", url: "handset-sample://items" });
  await daemon.call("tools/call", ...KEPT_REQUEST);
  await daemon.tool("snapshot", { sessionUuid: "kept" });
  await daemon.tool("inputText", { deviceId: "virtual-2", field: { elementId: "password" }, text: "stored" });
  const testMetadata = { testClass: "Stored", testMethod: "opens" };
  await daemon.tool("executePlan", { sessionUuid: "plan", planContent: PLAN, testMetadata });
  await daemon.tool("videoRecording", { action: "start", deviceId: ios.deviceIds[0] });
  await daemon.tool("videoRecording", { action: "stop", deviceId: ios.deviceIds[0] });
  await daemon.tool("setLocation", { sessionUuid: "kept", latitude: 1, longitude: 2 });
  // A daemon that is stopped would put the location back. So it is killed, once it has written its batches.
  await setTimeout(BATCHES_MS);
  await daemon.kill("SIGKILL");
  const store = new Database(join(daemon.home, "state.db"));
  store.prepare("VACUUM INTO ?").run(path);
  store.close();
  await farm.stop();
  await ios.stop();
}
