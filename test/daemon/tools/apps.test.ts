import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { ownDaemon, startDaemon } from "../../rig/daemon.js";

const appId = "dev.handset.sample";

let daemon;
beforeAll(async () => {
  daemon = await startDaemon({ virtual: 1 });
});
afterAll(() => daemon.stop());

describe("tools/call", () => {
  it("gives a failed action as a result, and a call that could not run as a refusal", async () => {
    const failed = await daemon.call("tools/call", { name: "launchApp", arguments: { appId: "com.example.absent" } });
    expect(failed.isError).toBe(true);
    expect(JSON.parse(failed.content[0].text)).toMatchObject({ success: false, code: "app_not_found" });
    expect(await daemon.request("tools/call", { name: "launchApp" })).toMatchObject({
      code: "invalid_params",
      error: expect.stringMatching(/^Invalid parameters for tool launchApp: .*appId parameter required/),
    });
  });

  it("drops an unknown argument, but never a ref that was meant to aim the call", async () => {
    await daemon.tool("launchApp", { appId, coldBoot: true });
    expect(await daemon.tool("tapOn", { text: "Email", keepScreenAwake: true })).toMatchObject({ success: true });
    expect(await daemon.tool("inputText", { text: "secret", ref: "e4" })).toMatchObject({ code: "stale_ref" });
    await expect(daemon.tool("pressKey", { key: "enter", ref: "e4" })).rejects.toThrow(/ref/);
  });

  it("hides and refuses a tool that config.json disables", async () => {
    const daemon = await ownDaemon({ virtual: 1, config: { tools: { disabled: ["uninstallApp"] } } });
    const names = (await daemon.call("tools/list")).tools.map(({ name }) => name);
    expect(names).toContain("installApp");
    expect(names).not.toContain("uninstallApp");
    await expect(daemon.tool("uninstallApp", { appId, deviceId: "virtual-1" })).rejects.toThrow(/tools\.disabled/);
  });

  it("adds timings while debug-perf is on", async () => {
    onTestFinished(() => daemon.call("ide/setFeatureFlag", { key: "debug-perf", enabled: false }));
    expect(await daemon.tool("listApps")).not.toHaveProperty("timings");
    await daemon.call("ide/setFeatureFlag", { key: "debug-perf", enabled: true });
    expect(Object.keys((await daemon.tool("listApps")).timings)).toEqual(["totalMs", "queuedMs", "runMs"]);
  });
});

describe("the app tools", () => {
  it("page through the apps, and refuse a cursor that is not theirs", async () => {
    const { apps } = await daemon.tool("listApps");
    const first = await daemon.tool("listApps", { limit: 1 });
    const rest = await daemon.tool("listApps", { cursor: first.nextCursor });
    expect([...first.apps, ...rest.apps]).toEqual(apps);
    expect(rest.nextCursor).toBeUndefined();
    expect((await daemon.tool("listApps", { search: "SAMPLE", type: "user" })).apps).toMatchObject([{ appId }]);
    await expect(daemon.tool("listApps", { cursor: "nonsense" })).rejects.toThrow(/cursor is not one of listApps/);
  });

  it("restart a running app so that it sees its arguments", async () => {
    await daemon.tool("launchApp", { appId });
    await daemon.tool("launchApp", { appId, args: ["-demo"] });
    expect((await daemon.call("virtual/state", { deviceId: "virtual-1" })).args).toEqual(["-demo"]);
    expect(await daemon.tool("terminateApp", { appId })).toMatchObject({ wasRunning: true });
    expect(await daemon.tool("terminateApp", { appId })).toMatchObject({ success: true, wasRunning: false });
  });

  it.each([
    ["clearAppData", { appId }, /deviceId|session/],
    ["uninstallApp", { appId }, /deviceId|session/],
    ["launchApp", { appId, clearAppData: true }, /needs a deviceId or a sessionUuid/],
    ["launchApp", { appId: "--help" }, /must be a bundle id/],
    ["openLink", { url: "-x" }, /must begin with a scheme/],
    ["installApp", { path: "app.apk" }, /must be an absolute path/],
    ["installApp", { path: "/no/such.apk" }, /does not exist/],
    ["installApp", {}, /exactly one of/],
  ])("refuse %s with %j", async (tool, args, error) => {
    await expect(daemon.tool(tool, args)).rejects.toThrow(error);
  });
});
