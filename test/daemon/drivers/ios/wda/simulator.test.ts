import { describe, expect, onTestFinished } from "vitest";
import { IOS } from "../../../../rig/targets.js";
import { it, SAMPLE } from "../helpers.js";

const listed = async (daemon) => {
  await daemon.call("daemon/refreshDevices");
  return (await daemon.tool("listDevices")).devices;
};

describe("WebDriverAgent on simulators", () => {
  it("stands in for a missing companion, with one build and a runner for each simulator", async ({ newMac }) => {
    const { rig, daemon } = await newMac({ companion: false, devices: 2 });
    const automation = { path: "WebDriverAgent", reason: expect.stringContaining("idb_companion was not found") };
    expect(await listed(daemon)).toMatchObject([{ automation }, { automation }]);
    const [first, second] = rig.deviceIds;
    await daemon.tool("launchApp", { deviceId: first, appId: SAMPLE });
    const outlines = await Promise.all([first, second].map((deviceId) => daemon.tool("snapshot", { deviceId })));
    expect(outlines.map(({ outline }) => outline.includes("Welcome back"))).toEqual([true, false]);
    const actions = (await rig.calls("xcodebuild"))
      .map(({ args }) => args[0])
      .filter((action) => action !== "-version");
    expect(actions).toEqual(["build-for-testing", "test-without-building", "test-without-building"]);
    await rig.crashApp(first, SAMPLE);
    expect((await daemon.tool("observe", { deviceId: first })).trouble).toMatchObject({ kind: "crashed" });
  });

  it("stands in for a companion that is too old for Xcode", async ({ newMac }) => {
    const { daemon, tool, received } = await newMac({ xcode: "27.0", companion: "1.1.8" });
    expect(await tool("tapAt", { x: 9, y: 400 })).toMatchObject({ success: true });
    expect(await received()).toHaveLength(1);
    expect((await listed(daemon))[0].automation).toEqual({
      path: "WebDriverAgent",
      reason: expect.stringMatching(/too old for Xcode 27.*brew install/),
    });
  });

  it("is used when config.json asks, without the companion's reads, and in handset's own device set", async () => {
    const config = { ios: { webDriverAgent: { simulators: "always" } }, pool: { create: true } };
    const { rig, daemon, deviceId, stop } = await IOS.start({ config });
    onTestFinished(stop);
    expect((await listed(daemon))[0].automation).toMatchObject({ path: "WebDriverAgent", cause: "config" });
    await expect(daemon.tool("shake", { deviceId })).rejects.toThrow("WebDriverAgent cannot do it");
    const { sessionId } = await daemon.call("daemon/acquireSession", { platform: "ios", reset: "erase" });
    expect(await daemon.tool("tapOn", { sessionUuid: sessionId, text: "Settings" })).toMatchObject({ success: true });
    expect((await rig.calls("xcodebuild")).at(-1).args.join(" ")).toContain("-DVTSimulatorSetLocation=");
    expect(await rig.companions()).toEqual([]);
  });
});
