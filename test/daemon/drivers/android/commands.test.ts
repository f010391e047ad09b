import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, describe, expect, it } from "vitest";
import { writeApk } from "../../../rig/android/index.js";
import { describeWith } from "../../../rig/needs.js";
import { APP, failure, shareAndroid } from "./harness.js";

const LEAK_CANARY = "leakcanary.internal.activity.LeakLauncherActivity";

/** One device for a suite, whose faults end with each test. */
function shareDevice(device: object) {
  const android = shareAndroid({ devices: [device], fastPath: false });
  afterEach(() =>
    android.fault({
      commands: null,
      launchers: null,
      lockedSinceBoot: null,
      removedFor: null,
      demoCommandsMissed: null,
    }),
  );
  return android;
}

function addPhoto({ rig, tool }) {
  const path = join(rig.folder, "photo.jpg");
  writeFileSync(path, "jpg");
  return tool("addMedia", { paths: [path] });
}

describeWith(["adb"], "Android's own commands", () => {
  describe("on Android 16", () => {
    const android = shareDevice({ apiLevel: 36, kind: "phone", rooted: true });
    const refuse = (match: string, answer: object) => android.fault({ commands: [{ match, ...answer }] });

    it.each([
      ["a TV app", { LEANBACK_LAUNCHER: [".TvActivity"] }, "LEANBACK_LAUNCHER", ".TvActivity"],
      [
        "a TV app with LeakCanary",
        { LAUNCHER: [LEAK_CANARY], LEANBACK_LAUNCHER: [LEAK_CANARY, ".Tv"] },
        "LEANBACK_LAUNCHER",
        ".Tv",
      ],
      ["a car app", { CAR_LAUNCHER: [".Car"] }, "CAR_LAUNCHER", ".Car"],
      ["an app with no icon", { INFO: [".About"] }, "INFO", ".About"],
      ["an app for phones and TVs", { LAUNCHER: [".Main"], LEANBACK_LAUNCHER: [".Tv"] }, "LAUNCHER", ".Main"],
    ])("launches %s", async (_, launchers, category, activity) => {
      await android.fault({ launchers });
      await android.forget();
      expect(await android.act("launchApp", { appId: APP })).toMatchObject({ activityName: APP + activity });
      expect((await android.trace()).commands.find(([, verb]) => verb === "start")).toEqual(
        expect.arrayContaining([`android.intent.category.${category}`, `${APP}/${activity}`]),
      );
    });

    it("tells an app that cannot be launched from a phone that has not been unlocked", async () => {
      await android.fault({ launchers: {} });
      expect(await android.tool("launchApp", { appId: APP })).toMatchObject(failure("action_failed", "no launcher"));
      await android.fault({ launchers: null, lockedSinceBoot: true });
      expect(await android.tool("launchApp", { appId: APP })).toMatchObject(failure("action_failed", "Unlock"));
    });

    it("says which setting would allow what only the on-device server can do", async () => {
      await expect(android.tool("clipboard", { action: "copy", text: "a" })).rejects.toMatchObject({
        code: "unsupported",
        message: expect.stringContaining("android.fastPath.phones"),
      });
    });

    it("says that no app opens a link", async () => {
      expect(await android.tool("openLink", { url: "none://x" })).toMatchObject(failure("action_failed", "No app"));
    });

    it("does not call an app absent because dumpsys gave up", async () => {
      await refuse("^dumpsys package", { stdout: "\n*** SERVICE 'package' DUMP TIMEOUT (10000ms) EXPIRED ***\n\n" });
      expect(await android.tool("readLogs", { appId: APP })).toMatchObject(failure("action_failed", "too busy"));
    });

    it.each([
      [
        "^pm grant",
        "has android.permission.GRANT_RUNTIME_PERMISSIONS",
        "setPermission",
        { appId: APP, action: "grant", permissions: ["camera"] },
      ],
      ["^pm clear", "adb clearing user data is forbidden", "clearAppData", { appId: APP }],
      ["^settings put", "requires:android.permission.WRITE_SECURE_SETTINGS", "setStatusBar", { time: "9:41" }],
      ["^input", "requires the INJECT_EVENTS permission", "tapAt", { x: 5, y: 5 }],
    ])("gives the cure when the maker forbids %s", async (match, words, name, args) => {
      await refuse(match, { stderr: `java.lang.SecurityException: ${words}.\n`, exitCode: 255 });
      expect(await android.tool(name, args)).toMatchObject(failure("action_failed", "(Security settings)"));
    });

    it.each([
      ["java.io.IOException: Requested internal only, but not enough space", "Free some space"],
      ["android.os.ParcelableException: java.io.IOException: Failed to allocate 9000", "Free some space"],
      ["Failure [INSTALL_FAILED_DEPRECATED_SDK_VERSION: too old]", "targetSdk"],
      ["Failure [INSTALL_FAILED_VERIFICATION_FAILURE: Install not allowed]", "Verify apps over USB"],
    ])("gives the cure for %s", async (words, cure) => {
      await refuse("^cmd package install", { stderr: `${words}\n`, exitCode: 1 });
      const path = writeApk(join(android.rig.folder, "a.apk"), "com.other");
      expect(await android.tool("installApp", { path })).toMatchObject(failure("install_failed", cure));
    });

    it("sets the status bar once System UI has noticed that it may, and fails when it never does", async () => {
      await android.fault({ demoCommandsMissed: 2 });
      await android.act("setStatusBar", { time: "9:41" });
      expect((await android.state()).statusBar).toEqual({ time: "9:41" });
      await refuse("^dumpsys activity service", { stdout: "  isInDemoMode=false\n" });
      expect(await android.tool("setStatusBar", { time: "9:42" })).toMatchObject(failure("action_failed", "demo mode"));
    });

    it("sets a position though adbd runs as root", async () => {
      await android.act("setLocation", { latitude: 1, longitude: 2 });
      expect((await android.state()).location).toEqual({ latitude: 1, longitude: 2 });
    });

    it("puts back a night schedule that Android has no word for", async () => {
      await android.fault({ nightMode: "unknown" });
      const { sessionId } = await android.daemon.call("daemon/acquireSession", { deviceId: android.deviceId });
      await android.act("setAppearance", { sessionUuid: sessionId, appearance: "dark" });
      await android.daemon.call("daemon/releaseSession", { sessionId });
      await expect.poll(android.state).toMatchObject({ appearance: "light" });
    });
  });

  describe("on a TV with Android 10 and two displays", () => {
    const android = shareDevice({ apiLevel: 29, television: true, faults: { foldable: true } });

    it("launches the TV's activity of an app that has one for phones too", async () => {
      await android.fault({ launchers: { LAUNCHER: [".Main"], LEANBACK_LAUNCHER: [".Tv"] } });
      expect(await android.act("launchApp", { appId: APP })).toMatchObject({ activityName: `${APP}.Tv` });
    });

    it("reports a photo added only once the library lists it", async () => {
      expect(await addPhoto(android)).toMatchObject({ success: true });
      expect((await android.state()).media).toHaveLength(1);
      await android.fault({
        commands: [{ match: "^content query", stderr: "Error while accessing provider:media\n" }],
      });
      expect(await addPhoto(android)).toMatchObject(failure("action_failed", "accessing provider"));
    });

    it("records without the option that its screenrecord lacks", async () => {
      await android.act("videoRecording", { action: "start" });
      await android.act("videoRecording", { action: "stop" });
    });
  });

  describe("with a second user signed in", () => {
    const android = shareDevice({ apiLevel: 30, user: 10 });
    const dataOf = (user: number) => android.rig.file(android.deviceId, `/data/user/${user}/${APP}`);

    it("writes and clears that user's data, and leaves the owner's", async () => {
      mkdirSync(dataOf(0), { recursive: true });
      writeFileSync(join(dataOf(0), "kept"), "the owner's");
      await android.act("makeFolder", { appId: APP, path: "theirs" });
      expect([readdirSync(dataOf(0)), readdirSync(dataOf(10))]).toEqual([["kept"], ["theirs"]]);
      await android.act("clearAppData", { appId: APP });
      expect([readFileSync(join(dataOf(0), "kept"), "utf8"), existsSync(dataOf(10))]).toEqual(["the owner's", false]);
    });

    it("grants that user's app a permission, and reads it back from that user's state", async () => {
      await android.act("setPermission", { appId: APP, action: "grant", permissions: ["camera"] });
      const revoke = { appId: APP, action: "revoke", permissions: ["camera"] };
      await android.fault({ commands: [{ match: "^pm revoke" }] });
      expect(await android.tool("setPermission", revoke)).toMatchObject(failure("action_failed", "did not revoke"));
    });

    it("does not find an app that only the owner has", async () => {
      await android.act("terminateApp", { appId: APP });
      await android.fault({ removedFor: { [APP]: 10 } });
      const grant = { appId: APP, action: "grant", permissions: ["camera"] };
      expect(await android.tool("terminateApp", { appId: APP })).toMatchObject(failure("app_not_found"));
      expect(await android.tool("setPermission", grant)).toMatchObject(failure("app_not_found"));
    });

    it("refuses to add a photo, which would go to the owner's library", async () => {
      await expect(addPhoto(android)).rejects.toMatchObject({ code: "unsupported" });
    });
  });
});
