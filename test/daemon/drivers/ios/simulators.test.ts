import { describe, expect } from "vitest";
import { it, macForTest } from "./helpers.js";

const listed = async (daemon) => (await daemon.tool("listDevices")).devices;
const states = async (daemon) => (await listed(daemon)).map(({ state }) => state);

describe("listing simulators", () => {
  it("shows the available iOS ones, running or not", async ({ newMac }) => {
    const { daemon, rig } = await newMac({
      devices: [
        { name: "Work" },
        { model: "iPhone SE (3rd generation)", osVersion: "18.4", state: "Shutdown" },
        { available: false },
      ],
    });
    const [work, se] = rig.deviceIds;
    await expect.poll(async () => (await states(daemon)).sort()).toEqual(["booted", "shutdown"]);
    expect(await listed(daemon)).toEqual(
      expect.arrayContaining([
        expect.objectContaining({ deviceId: work, name: "Work", model: "iPhone 17 Pro", osVersion: "26.4.1" }),
        expect.objectContaining({ deviceId: se, osVersion: "18.4", kind: "simulator" }),
      ]),
    );
    expect(await rig.companions()).toEqual([]);
  });

  it("keeps devices and leases when a listing fails", async ({ newMac }) => {
    const { daemon, rig, deviceId } = await newMac();
    await daemon.call("daemon/acquireSession", { sessionId: "s" });
    for (const failure of [
      { exit: 1, stderr: "CoreSimulatorService connection became invalid" },
      { stdout: '{"devices": {' },
      { stdout: "{}" },
    ]) {
      await rig.clearFaults();
      await rig.fault({ on: "simctl list", ...failure });
      await daemon.request("daemon/refreshDevices");
      expect(await states(daemon), JSON.stringify(failure)).toEqual(["booted"]);
      expect(await daemon.call("daemon/sessionInfo", { sessionId: "s" })).toMatchObject({ assignedDevice: deviceId });
    }
  });

  it("does not read a simulator that someone else is booting until it has finished", async () => {
    const { daemon, rig, deviceId, tool, inspect } = await macForTest(
      { devices: [{ state: "Shutdown", holdBoot: true }] },
      { refreshSeconds: 0.3 },
    );
    await rig.boot(deviceId);
    await expect.poll(() => states(daemon)).toEqual(["booting"]);
    await expect(tool("snapshot", {}, { timeoutMs: 500 })).rejects.toThrow();
    await rig.set(deviceId, { holdBoot: false });
    await expect.poll(() => states(daemon)).toEqual(["booted"]);
    expect(await tool("snapshot")).toMatchObject({ success: true });
    expect(await inspect()).toMatchObject({ readsBroken: false });
  });

  it("boots one, shuts it down with its companion, and quotes simctl when a boot fails", async ({ newMac }) => {
    const { daemon, rig, deviceId, tool } = await newMac({ devices: [{ state: "Shutdown" }] });
    expect(await tool("startDevice")).toMatchObject({ success: true });
    expect(await rig.calls("simctl bootstatus")).not.toEqual([]);
    expect(await tool("snapshot")).toMatchObject({ success: true });
    expect(await tool("killDevice")).toMatchObject({ success: true });
    expect(await states(daemon)).toEqual(["shutdown"]);
    expect(await rig.inspect(deviceId)).toMatchObject({ state: "Shutdown" });
    await expect.poll(() => rig.companions()).toEqual([]);

    await rig.fault({
      on: "simctl boot",
      exit: 60,
      stderr: "Unable to boot the Simulator.\nlaunchd failed to respond.\n",
    });
    await expect(tool("startDevice")).rejects.toThrow("launchd failed to respond");
  });
});
