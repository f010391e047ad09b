import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, describe, expect, it } from "vitest";
import { describeWith } from "../../../rig/needs.js";
import { cli, heard } from "../../tools/rig.js";
import { APP, failure, shareAndroid, startAndroid } from "./harness.js";

describeWith(["adb"], "chores on an Android phone", () => {
  const android = shareAndroid({ devices: [{ kind: "phone" }] });
  const act = (name: string, args = {}) => android.act(name, args);
  const log = (...lines) => android.rig.log(android.deviceId, ...lines);
  const launch = () => act("launchApp", { appId: APP, coldBoot: true });
  const notesLeft = () => readdirSync(android.rig.file(android.deviceId, "/data/local/tmp/handset-undo"));

  /** The built CLI, running until it ends or the test does, and what it has printed so far. */
  function attach(...args: string[]) {
    const child = cli(android, args);
    return { child, said: heard(child.stdout) };
  }

  /** Runs `work` as a holder of the device, who then leaves. */
  async function holding(work: (session: object) => Promise<void>) {
    const { sessionId } = await android.daemon.call("daemon/acquireSession", { deviceId: android.deviceId });
    await work({ sessionUuid: sessionId }).finally(() => android.daemon.call("daemon/releaseSession", { sessionId }));
  }

  afterEach(() => android.fault({ commands: null }));

  it("lists apps though a user is closed to the shell", async () => {
    expect((await act("listApps")).apps).toContainEqual({ appId: APP, type: "user" });
  });

  it("describes the device", async () => {
    expect(await act("describeDevice")).toMatchObject({
      screen: { width: 1080, height: 2400, density: 2.625 },
      architecture: "arm64-v8a",
      properties: { "ro.build.version.sdk": "34" },
    });
  });

  describe("the log", () => {
    it("keeps an entry whole and its time exact across a new year, from exactly `since`", async () => {
      const time = Date.UTC(2019, 11, 31, 23, 59, 59, 999);
      const message = "é😀\n--------- beginning of main\n\tat x";
      await log(
        { time: time - 500, message: "early" },
        { time, tag: "a: b", level: "warn", message },
        { time: time + 1, message: "new" },
      );
      const { entries } = await act("readLogs", { since: time, until: time + 1000 });
      expect(entries).toMatchObject([
        { time, tag: "a: b", level: "warn", message, process: "system_server" },
        { time: time + 1 },
      ]);
    });

    it("finds an app's entries after its process has gone, and not those of others under a shared uid", async () => {
      await log({ appId: APP, pid: 77, message: "gone" }, { message: "the system's" });
      const messages = async (appId) => (await act("readLogs", { appId })).entries.map(({ message }) => message);
      expect(await messages(APP)).toEqual(["gone"]);
      await act("launchApp", { appId: "com.android.settings" });
      expect(await messages("com.android.settings")).toEqual([expect.stringMatching(/^Started/)]);
      expect(await android.tool("readLogs", { appId: "no.such.app" })).toMatchObject(failure("app_not_found"));
    });

    it("follows from now on a device whose clock is an hour ahead, and across a restart of the app", async () => {
      await android.fault({ clockAheadMs: 3_600_000 });
      await log({ appId: APP, message: "a minute ago", time: Date.now() + 3_540_000 });
      const { child, said } = attach("logs", "--follow", "--app", APP, "--json");
      await expect.poll(async () => (await android.trace()).running.flat()).toContain("logcat");
      for (const _ of [1, 2]) await expect.poll(said).toContain(`"pid":${(await launch()).pid}`);
      expect(said()).not.toContain("a minute ago");
      child.kill("SIGINT");
      await expect.poll(async () => (await android.trace()).running).toEqual([]);
    });

    it("does not take a failure to ask about an app for the end of its console", async () => {
      const { child, said } = attach("launch", APP, "--console");
      await expect.poll(said).toContain("Started");
      await android.fault({ commands: [{ match: "^pidof", stderr: "Killed", exitCode: 137, times: 1 }] });
      expect(await child).toMatchObject({ failed: true, stderr: expect.stringContaining("Looking for") });
      await android.tool("terminateApp", { appId: APP });
    });

    it("gives an app's console as it is written, to its last words, once each", async () => {
      const { child, said } = attach("launch", APP, "--console");
      await expect.poll(said).toContain("Started");
      await log({ appId: APP, tag: "System.out", message: "hello" }, { message: "the system's" });
      await expect.poll(said).toMatch(/^hello$/m);
      await android.rig.play(android.deviceId, "apps.crash", APP, "boom");
      const { stdout, stderr } = await child;
      expect(stdout.match(/hello|system's/g)).toEqual(["hello"]);
      expect(stderr.match(/RuntimeException: boom/g)).toHaveLength(1);
    });
  });

  it("tells interleaved Java and native crashes apart, and deletes one or all", async () => {
    await android.tool("deleteCrashes", { all: true });
    const native = (message) => ({ buffer: "crash", tag: "DEBUG", level: "fatal", pid: 900, message });
    const java = (message) => ({ buffer: "crash", tag: "AndroidRuntime", level: "error", pid: 41, message });
    await log(
      java("\tat the end of a report whose start has been pushed out"),
      native("*** *** *** *** *** *** *** *** *** *** *** *** *** *** *** ***"),
      java("FATAL EXCEPTION: main\nProcess: com.shop:sync, PID: 41\njava.lang.IllegalStateException: no cart"),
      native("pid: 52, tid: 60, name: RenderThread  >>> com.game <<<"),
      java("\tat com.shop.Cart.total(Cart.kt:3)"),
      native("signal 6 (SIGABRT), code -1 (SI_QUEUE), fault addr --------"),
      native("Abort message: 'out of range'"),
    );
    const crashes = async () => (await act("listCrashes")).crashes.toSorted((a, b) => b.pid - a.pid);
    const [game, shop] = await crashes();
    expect([game, shop]).toMatchObject([
      { appId: "com.game", pid: 52, summary: "signal 6 (SIGABRT): out of range" },
      { appId: "com.shop", process: "com.shop:sync", pid: 41, summary: "java.lang.IllegalStateException: no cart" },
    ]);
    expect((await act("readCrash", { name: shop.name })).report).toMatch(
      /^FATAL.*no cart\n\tat com\.shop\.Cart\S+\n$/s,
    );
    expect(await act("deleteCrashes", { appId: "com.game" })).toMatchObject({ deleted: 1 });
    expect(await android.tool("readCrash", { name: game.name })).toMatchObject(failure("file_not_found"));
    expect(await crashes()).toEqual([shop]);
    expect(await act("deleteCrashes", { all: true })).toMatchObject({ deleted: 1 });
    expect(await crashes()).toEqual([]);
  });

  it("changes only permissions that the app requests, and believes only what the device then shows", async () => {
    const change = (action, ...permissions) => android.tool("setPermission", { appId: APP, action, permissions });
    await android.forget();
    expect(await change("reset", "camera")).toMatchObject({ success: true });
    expect((await android.trace()).commands.map((words) => words[1])).toContain("clear-permission-flags");
    expect(await change("grant", "calendar")).toMatchObject(
      failure("action_failed", "not request android.permission.READ_CALENDAR"),
    );
    await expect(change("grant", "siri")).rejects.toMatchObject({ code: "unsupported" });
    await android.fault({ commands: [{ match: "^pm grant" }] });
    expect(await change("grant", "camera")).toMatchObject(
      failure("action_failed", "not grant android.permission.CAMERA"),
    );
  });

  it("does not call a permission revoked that an old app was given as it was installed", async () => {
    const camera = "      android.permission.CAMERA";
    const stdout = `  Package [${APP}] (4a1b2c):\n    requested permissions:\n${camera}\n    install permissions:\n${camera}: granted=true\n`;
    await android.fault({ commands: [{ match: "^dumpsys package", stdout }] });
    expect(
      await android.tool("setPermission", { appId: APP, action: "revoke", permissions: ["camera"] }),
    ).toMatchObject(failure("action_failed", "did not revoke"));
  });

  it("does not call an app absent when the package manager is down", async () => {
    await android.fault({ commands: [{ match: "^dumpsys package", stderr: "Can't find service: package\n" }] });
    expect(await android.tool("readLogs", { appId: APP })).toMatchObject(failure("action_failed", "find service"));
  });

  it("adds two photos of one name, and one that the scanner would skip, but believes no empty scan", async () => {
    const path = join(android.rig.folder, ".a: b.png");
    writeFileSync(path, "png");
    for (const _ of [1, 2]) await act("addMedia", { paths: [path] });
    expect(new Set((await android.state()).media).size).toBe(2);
    for (const result of ["null", "Bundle[{android.intent.extra.STREAM=null}]"]) {
      await android.fault({ commands: [{ match: "^content call", stdout: `Result: ${result}\n` }] });
      expect(await android.tool("addMedia", { paths: [path] })).toMatchObject(failure("action_failed", result));
    }
  });

  it("puts appearance, text size, status bar and location back when its holder leaves", async () => {
    const location = { latitude: -33.8688, longitude: -0.0000001 };
    await holding(async (session) => {
      await act("setAppearance", { ...session, appearance: "dark" });
      await act("setTextSize", { ...session, size: "extra-large" });
      await act("setStatusBar", { ...session, time: "9:41", wifiBars: 3, batteryLevel: 0 });
      await act("setLocation", { ...session, latitude: 1, longitude: 2 });
      await act("setLocation", { ...session, ...location });
      const changed = await android.state();
      expect(changed).toMatchObject({ appearance: "dark", location, settings: { "system/font_scale": "1.15" } });
      expect(changed.statusBar).toEqual({ time: "9:41", wifiBars: 3, batteryLevel: 0 });
    });
    await expect.poll(notesLeft).toEqual([]);
    const { appearance, statusBar, settings, ...rest } = await android.state();
    expect([appearance, statusBar, rest.location]).toEqual(["light", {}, undefined]);
    expect([settings["system/font_scale"], settings["global/sysui_demo_allowed"]]).toEqual(["1.0", undefined]);
  });

  it("has nothing left to undo after changes that the phone's maker refused", async () => {
    const stderr = "java.lang.SecurityException: Permission denial\n";
    await android.fault({ commands: [{ match: "^(settings (put|delete)|appops set)", stderr, exitCode: 255 }] });
    await holding(async (session) => {
      for (const [name, args] of [
        ["setTextSize", { size: "small" }],
        ["setStatusBar", { time: "9:41" }],
        ["setLocation", { latitude: 1, longitude: 2 }],
      ]) {
        expect(await android.tool(name, { ...session, ...args })).toMatchObject(failure("action_failed", "denial"));
      }
    });
    await expect.poll(notesLeft).toEqual([]);
  });

  it("does not report a position that no app can get", async () => {
    await android.fault({ commands: [{ match: "is-location-enabled", stdout: "false\n" }] });
    await holding(async (session) => {
      expect(await android.tool("setLocation", { ...session, latitude: 1, longitude: 2 })).toMatchObject(
        failure("action_failed", "switched off"),
      );
    });
  });

  it("after a killed daemon, still knows a device's fallback and undoes its holder's changes", async () => {
    const { daemon, act, listed, state, deviceId } = await startAndroid({
      devices: [{ faults: { serverDiesOn: "start" } }],
    });
    const { sessionId } = await daemon.call("daemon/acquireSession", { deviceId });
    await act("snapshot", { sessionUuid: sessionId });
    await act("setAppearance", { sessionUuid: sessionId, appearance: "dark" });
    await daemon.restart("SIGKILL");
    await expect.poll(listed).toMatchObject({ state: "booted", automation: { path: "uiautomator dump" } });
    await daemon.call("daemon/releaseSession", { sessionId });
    await expect.poll(state).toMatchObject({ appearance: "light" });
  });
});
