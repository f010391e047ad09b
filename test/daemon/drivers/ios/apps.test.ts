import { existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { makeIpa } from "../../../rig/ios/ipa.js";
import { macForSuite, SAMPLE } from "./helpers.js";

describe("apps on a simulator", () => {
  const mac = macForSuite();

  it("are listed", async () => {
    expect((await mac.tool("listApps", { type: "user" })).apps).toEqual([
      { appId: SAMPLE, name: "Sample", type: "user", version: "1.0" },
    ]);
  });

  it("get their arguments and environment exactly, even when they were running", async () => {
    const launch = { appId: SAMPLE, args: ["-flag", "two words", "$(id) 'é'"], env: { GREETING: 'a="b" 日本' } };
    const { pid } = await mac.tool("launchApp", { appId: SAMPLE });
    expect(await mac.tool("launchApp", { appId: SAMPLE })).toMatchObject({ pid });
    expect((await mac.tool("launchApp", launch)).pid).not.toBe(pid);
    expect((await mac.inspect()).lastLaunch).toEqual(launch);
  });

  it("tell whether they were running when stopped", async () => {
    await mac.tool("launchApp", { appId: SAMPLE });
    expect(await mac.tool("terminateApp", { appId: SAMPLE })).toMatchObject({ wasRunning: true });
    expect(await mac.tool("terminateApp", { appId: SAMPLE })).toMatchObject({ wasRunning: false });
  });

  it.each(["launchApp", "uninstallApp", "clearAppData"])("that are missing fail %s", async (name) => {
    expect(await mac.tool(name, { appId: "no.such.app" })).toMatchObject({ success: false, code: "app_not_found" });
  });

  it("are installed from a bundle or an .ipa, upgraded and removed", async () => {
    const appId = "com.example.made";
    const path = mac.rig.makeApp(appId, "Café {1}");
    expect(await mac.tool("installApp", { path })).toMatchObject({ appId, upgrade: false });
    expect(await mac.tool("installApp", { path, debuggable: true })).toMatchObject({ appId, upgrade: true });
    expect(await mac.tool("installApp", { path: makeIpa(path) })).toMatchObject({ appId, upgrade: true });
    expect((await mac.tool("listApps", { search: appId })).apps).toMatchObject([{ name: "Café {1}" }]);
    expect(await mac.tool("uninstallApp", { appId })).toMatchObject({ success: true });
    expect((await mac.tool("listApps", { search: appId })).apps).toEqual([]);
  });

  it("are not made of an APK, or of a bundle with no Info.plist", async () => {
    const [apk, bundle] = [join(mac.rig.folder, "a.apk"), join(mac.rig.folder, "Empty.app")];
    writeFileSync(apk, "PK");
    mkdirSync(bundle);
    expect(await mac.tool("installApp", { path: apk })).toMatchObject({ code: "install_failed" });
    expect((await mac.tool("installApp", { path: bundle })).error).toContain("Info.plist");
  });

  it("lose their data, and keep their container", async () => {
    const container = await mac.rig.dataContainer(mac.deviceId, SAMPLE);
    writeFileSync(join(container, "Documents/note"), "kept so far");
    await mac.tool("launchApp", { appId: SAMPLE });
    expect(await mac.tool("clearAppData", { appId: SAMPLE })).toMatchObject({ success: true });
    expect(readdirSync(join(container, "Documents"))).toEqual([]);
    expect(existsSync(join(container, ".com.apple.mobile_container_manager.metadata.plist"))).toBe(true);
    expect(await mac.inspect()).toMatchObject({ appId: "com.apple.springboard" });
  });

  it("open their links, and a link that none takes fails", async () => {
    await mac.tool("openLink", { url: "handset-sample://items/7" });
    expect(await mac.inspect()).toMatchObject({ screen: "detail" });
    expect(await mac.tool("openLink", { url: "nobody://home" })).toMatchObject({ code: "action_failed" });
  });

  it("are reported when they die, but not when they are stopped or left", async () => {
    const trouble = async () => (await mac.tool("observe")).trouble;
    await mac.tool("launchApp", { appId: SAMPLE });
    await mac.tool("homeScreen");
    expect(await trouble()).toBeUndefined();
    await mac.tool("launchApp", { appId: SAMPLE });
    await mac.rig.crashApp(mac.deviceId, SAMPLE);
    expect(await trouble()).toMatchObject({ kind: "crashed", appId: SAMPLE });
    await mac.tool("launchApp", { appId: SAMPLE });
    await mac.tool("terminateApp", { appId: SAMPLE });
    expect(await trouble()).toBeUndefined();
  });
});
