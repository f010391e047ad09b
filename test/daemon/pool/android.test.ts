import { afterAll, beforeAll, expect, test } from "vitest";
import { startAndroidRig } from "../../rig/android/index.js";
import { startDaemon } from "../../rig/daemon.js";
import { describeWith } from "../../rig/needs.js";

describeWith(["adb"], "the pool on a real adb server", () => {
  let rig;
  let daemon;
  beforeAll(async () => {
    rig = await startAndroidRig({
      devices: [{}, { kind: "phone" }],
      avds: ["Tablet_API_34", "Broken"],
      fastPath: false,
    });
    daemon = await startDaemon({ env: rig.env, config: { ...rig.config, pool: { idleShutdownMinutes: 0.01 } } });
  });
  afterAll(async () => {
    await daemon?.stop();
    await rig?.stop();
  });

  const acquire = (params) => daemon.call("daemon/acquireSession", params);
  const listApps = (sessionUuid) => daemon.tool("listApps", { sessionUuid });
  const find = async (fits) => (await daemon.tool("listDevices")).devices.find(fits);

  test("a lease works from the first moment after kill -9", async () => {
    expect((await daemon.call("daemon/availableDevices")).totalDevices).toBe(2);
    expect((await acquire({ sessionId: "s" })).assignedDevice).toBe(rig.deviceId);
    await daemon.restart("SIGKILL");
    expect((await listApps("s")).success).toBe(true);
  });

  test("a phone is leased when it is named", async () => {
    const [, deviceId] = rig.deviceIds;
    expect((await acquire({ deviceId })).assignedDevice).toBe(deviceId);
  });

  test("an AVD is booted by a short name, and shut down once idle", async () => {
    const { sessionId, assignedDevice } = await acquire({ name: "tablet" });
    expect(assignedDevice).toMatch(/^emulator-/);
    expect((await listApps(sessionId)).success).toBe(true);
    await daemon.call("daemon/releaseSession", { sessionId });
    await expect.poll(() => find(({ name }) => name === "Tablet_API_34")).toMatchObject({ poolStatus: "stopped" });
  });

  test("an AVD that will not boot fails with the emulator's words", async () => {
    await expect(acquire({ name: "broken" })).rejects.toThrow("Cannot find AVD system path");
  });

  test("a lease outlives the adb server", async () => {
    await rig.killAdbServer();
    await expect.poll(async () => (await listApps("s")).success, { timeout: 60_000 }).toBe(true);
  });

  test("an emulator that took over the serial while the daemon was down is another device", async () => {
    await daemon.kill();
    await rig.remove(rig.deviceId);
    await rig.add({ consolePort: Number(rig.deviceId.split("-")[1]) });
    await daemon.start();
    await expect(listApps("s")).rejects.toMatchObject({ code: "device_lost" });
  });
});
