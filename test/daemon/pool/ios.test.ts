import { afterAll, beforeAll, expect, test } from "vitest";
import { startDaemon } from "../../rig/daemon.js";
import { startIosRig } from "../../rig/ios/index.js";

let rig;
let daemon;
beforeAll(async () => {
  const off = (model, osVersion, name = model) => ({ name, model, osVersion, state: "Shutdown" });
  rig = await startIosRig({
    devices: [
      { name: "iPhone SE (3rd generation)", model: "iPhone SE (3rd generation)", osVersion: "18.4" },
      off("iPhone 17 Pro", "18.4"),
      off("iPhone 17 Pro", "26.4.1"),
      off("iPad Air 13-inch (M3)", "26.4.1", "Signed in"),
    ],
  });
  const pool = { create: true, cloneFrom: ["Signed in"], maxRunning: 2 };
  daemon = await startDaemon({ env: rig.env, config: { ...rig.config, pool } });
});
afterAll(async () => {
  await daemon?.stop();
  await rig?.stop();
});

const acquire = (params) => daemon.call("daemon/acquireSession", params);
const release = ({ sessionId }) => daemon.call("daemon/releaseSession", { sessionId });
const find = async (id) => (await daemon.tool("listDevices")).devices.find(({ deviceId }) => deviceId === id);

test("a short name boots the newest runtime's simulator, and the slow boot blocks no other lease", async () => {
  const [running, , newest] = rig.deviceIds;
  await rig.set(newest, { holdBoot: true });
  const slow = acquire({ name: "17pro" });
  await expect.poll(() => find(newest)).toMatchObject({ poolStatus: "preparing" });
  expect((await acquire({ sessionId: "se", name: "SE", osVersion: "18" })).assignedDevice).toBe(running);
  await rig.set(newest, { holdBoot: false });
  expect((await slow).assignedDevice).toBe(newest);
  await release(await slow);
});

test("an ambiguous name lists the candidates", async () => {
  const candidates = expect.arrayContaining(["iPhone 17 Pro", "iPhone 17 Pro Max"]);
  await expect(acquire({ name: "pro" })).rejects.toMatchObject({ code: "ambiguous_device", details: { candidates } });
});

test("a missing type is created in place of an idle simulator, and erased after a holder who asked for that", async () => {
  const session = await acquire({ name: "17max", reset: "erase" });
  expect(await find(session.assignedDevice)).toMatchObject({ owned: true, name: "iPhone 17 Pro Max (handset 1)" });
  expect((await rig.inspect(rig.deviceIds[2])).state).toBe("Shutdown");
  await release(session);
  const next = await acquire({ name: "17max" });
  expect(next.assignedDevice).toBe(session.assignedDevice);
  expect((await rig.calls("simctl erase")).map(({ deviceId }) => deviceId)).toEqual([session.assignedDevice]);
  await release(next);
});

test("a template is copied, and stays shut down", async () => {
  expect((await acquire({ name: "signed in" })).deviceName).toBe("Signed in (handset 1)");
  expect((await rig.inspect(rig.deviceIds[3])).state).toBe("Shutdown");
});

test("a lease outlives kill -9, but not its simulator", async () => {
  await daemon.restart("SIGKILL");
  expect((await daemon.tool("listApps", { sessionUuid: "se" })).success).toBe(true);
  await rig.shutDown(rig.deviceId);
  await daemon.call("daemon/refreshDevices");
  await expect(daemon.tool("listApps", { sessionUuid: "se" })).rejects.toMatchObject({ code: "device_lost" });
});
