import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect } from "vitest";
import { it, macForSuite, macForTest, remoteForSuite, SAMPLE, WITHOUT_WDA } from "./helpers.js";

const INSTALL = "`brew install meta/fb/idb-companion`";
const SELECT = "`sudo xcode-select --switch /Applications/Xcode.app/Contents/Developer`";

describe("a Mac without idb_companion", () => {
  const mac = macForSuite({ companion: false });

  it("names the program and its command to the CLI", async () => {
    const { daemon } = await macForTest({ companion: false }, WITHOUT_WDA);
    const { exitCode, stderr } = await daemon.cli(["snapshot"]);
    expect(exitCode).not.toBe(0);
    expect(stderr).toContain("idb_companion was not found");
    expect(stderr).toContain(INSTALL);
  });

  it.each([
    ["shake", {}],
    ["listTestBundles", {}],
    ["setPermission", { appId: SAMPLE, permissions: ["notifications"], action: "grant" }],
  ])("names them in the refusal of %s", async (name, args) => {
    await expect(mac.tool(name, args)).rejects.toMatchObject({
      code: "unsupported",
      message: expect.stringContaining(INSTALL),
    });
  });
});

describe("a Mac without Xcode", () => {
  const mac = macForSuite({ selected: "nothing" });
  const problems = async () => {
    await mac.daemon.call("daemon/refreshDevices");
    return (await mac.daemon.tool("listDevices")).problems?.join();
  };

  it("never runs xcrun, which would raise Apple's dialog, and says why there are no simulators", async () => {
    const { stderr } = await mac.daemon.cli(["devices"]);
    expect(stderr).toContain("No Xcode is selected");
    expect(stderr).toContain(SELECT);
    await mac.rig.selectDeveloperTools("commandLineTools");
    expect(await problems()).toContain("The Command Line Tools are selected");
    expect(await mac.rig.calls("simctl")).toEqual([]);
  });

  it.each([
    ["xcode-select: note: no developer tools were found at '/Applications/Xcode.app', requesting install.", SELECT],
    ["You have not agreed to the Xcode license agreements.", "`sudo xcodebuild -license`"],
    ["Agreeing to the Xcode/iOS license requires admin privileges.", "`sudo xcodebuild -license`"],
    ["CoreSimulator is out of date. Current version is older than build version.", "`sudo xcodebuild -runFirstLaunch`"],
  ])("gives the command for: %s", async (stderr, command) => {
    await mac.rig.selectDeveloperTools("xcode");
    await mac.rig.fault({ on: "simctl list", stderr, exit: 69 });
    expect(await problems()).toContain(command);
  });

  it("gives the command for a missing runtime, and lists the simulators once all is there", async () => {
    await mac.rig.selectDeveloperTools("xcode");
    await mac.rig.fault({ on: "simctl list", stdout: '{"devices": {}, "runtimes": [], "devicetypes": []}' });
    expect(await problems()).toContain("`xcodebuild -downloadPlatform iOS`");
    await mac.rig.clearFaults();
    expect(await problems()).toBeUndefined();
    expect((await mac.daemon.tool("listDevices")).devices).toMatchObject([{ deviceId: mac.deviceId }]);
  });
});

describe("a companion that does not suit its Mac", () => {
  it("is refused input under Xcode 26 when Xcode 27 has brought its CoreSimulator", async () => {
    const { tool } = await macForTest({ companion: "1.1.8", xcode: "26.4", alsoXcode27: true }, WITHOUT_WDA);
    await expect(tool("tapAt", { x: 9, y: 400 })).rejects.toMatchObject({
      code: "unsupported",
      message: expect.stringMatching(/too old for CoreSimulator 1155\.10.*brew install meta/),
    });
  });

  it("is given a cure when it does not start, and its launches' environments stay out of the log", async () => {
    const { rig, tool, daemon } = await macForTest();
    for (const [stderr, cure] of [
      ["dyld[41]: Library not loaded", "`brew reinstall meta/fb/idb-companion`"],
      ["Failed to resolve the Xcode developer directory.", SELECT],
    ]) {
      await rig.fault({ on: "idb_companion", stderr, exit: 1, times: 1 });
      await expect(tool("listTestBundles")).rejects.toThrow(cure);
    }
    const path = join(rig.folder, "probe.dylib");
    writeFileSync(path, "code");
    await tool("installDylib", { path });
    await tool("launchApp", { appId: SAMPLE, env: { DYLD_INSERT_LIBRARIES: "probe.dylib", TOKEN: "hunter2" } });
    const [{ pid }] = await rig.companions();
    process.kill(pid, "SIGKILL");
    const log = async () => (await daemon.cli(["daemon", "logs"])).stdout;
    await expect.poll(log).toContain("SIGKILL");
    expect(await log()).not.toContain("hunter2");
  });
});

describe("a phone on iOS 17 behind companion 1.1.8", () => {
  const mac = remoteForSuite({ companion: "1.1.8", devices: [{ physical: true, osVersion: "17.2" }] });

  it("is refused a launch, with the way that works", async () => {
    await expect(mac.tool("launchApp", { appId: SAMPLE })).rejects.toMatchObject({
      code: "unsupported",
      message: expect.stringMatching(/iOS 17.*Attach the phone to this Mac/),
    });
  });
});

describe("a phone behind companion 1.7", () => {
  const mac = remoteForSuite({ devices: [{ physical: true }] });

  it.each([
    { error: "Target is not a simulator: iPhone" },
    { error: "This device has no screen service", status: "UNIMPLEMENTED" as const },
  ])("is not told to upgrade when it answers: $error", async (fault) => {
    await mac.rig.fault({ on: "rpc screenshot", times: 1, ...fault });
    const { code, message } = await mac.tool("screenshot").catch((error) => error);
    expect([code, message]).toEqual(["unsupported", expect.stringContaining(fault.error)]);
    expect(message).not.toContain("brew");
  });
});
