import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeEach, expect, it } from "vitest";
import { writeApk } from "../../../rig/android/index.js";
import { describeWith } from "../../../rig/needs.js";
import { APP, failure, shareAndroid } from "./harness.js";

const NO_FAULTS = {
  commands: null,
  dumps: null,
  automationHeld: null,
  capture: null,
  installFailure: null,
  foldable: null,
  overrideSize: null,
};

describeWith(["adb"], "driving Android through the shell", () => {
  const android = shareAndroid({ fastPath: false });
  const apk = (name: string, appId: string, options?) => writeApk(join(android.rig.folder, name), appId, options);

  beforeEach(async () => {
    await android.fault(NO_FAULTS);
    await android.act("launchApp", { appId: APP, coldBoot: true });
    await android.forget();
  });

  it("signs in through the built CLI", async () => {
    const steps = [
      ["tap", "Email"],
      ["type", "ada@example.com"],
      ["tap", "Password"],
      ["type", "handset"],
      ["tap", "Sign in"],
    ];
    for (const step of steps) expect(await android.daemon.cli(step)).toMatchObject({ exitCode: 0 });
    expect((await android.daemon.cli(["snapshot"])).stdout).toContain("Signed in as ada@example.com");
  });

  it("makes one adb call for a read and one for a tap, and leaves no dump", async () => {
    await android.act("tapOn", { text: "Email" });
    // The app has just started, so the field is read until it is seen at rest.
    const { calls } = await android.trace();
    expect(calls.filter((call) => !call.includes("uiautomator dump"))).toEqual([
      expect.stringMatching(/^shell,v2,raw:input tap \d+ \d+$/),
    ]);
    await android.forget();
    expect(await android.act("keyboard", { action: "detect" })).toMatchObject({
      bounds: (await android.state()).screen.keyboard,
    });
    expect((await android.trace()).calls).toHaveLength(1);
    expect(readdirSync(android.rig.file(android.deviceId, "/data/local/tmp"))).toEqual(["handset-undo"]);
  });

  it.each(["nullRoot", "miui", "cutShort", "noFile"])(
    "gets the screen despite a dump that ends in %s",
    async (fault) => {
      await android.fault({ dumps: [fault] });
      expect((await android.act("snapshot")).outline).toContain("Welcome back");
    },
  );

  it("never answers with an earlier screen when a dump fails", async () => {
    await android.act("snapshot");
    await android.fault({ dumps: ["neverIdle"] });
    expect(await android.tool("snapshot")).toMatchObject(failure("screen_unreadable", "stop changing"));
    await android.fault({ automationHeld: true });
    expect(await android.tool("snapshot")).toMatchObject(failure("screen_unreadable", "Another tool"));
  });

  it("stops a command on the device at the deadline", async () => {
    await android.fault({ commands: [{ match: "^uiautomator", hang: true, times: 1 }] });
    await expect(android.tool("snapshot", {}, { timeoutMs: 1500 })).rejects.toMatchObject({ code: "timeout" });
    await expect.poll(async () => (await android.trace()).running).toEqual([]);
  });

  it("says when the app has crashed or frozen", async () => {
    await android.rig.play(android.deviceId, "apps.freeze", APP);
    expect((await android.tool("snapshot")).trouble).toMatchObject({ kind: "not_responding" });
    await android.rig.play(android.deviceId, "apps.crash", APP, "Boom");
    expect((await android.tool("snapshot")).trouble).toMatchObject({
      kind: "crashed",
      message: "Sample keeps stopping",
    });
  });

  it("types shell characters and %s exactly, and refuses what keys cannot type before sending any", async () => {
    const text = `-a 'b' "c" $(rm x) \`d\` ; & | > * ~ # \\n 100%s %%s %`;
    await android.act("inputText", { text, field: { text: "Email" } });
    for (const refused of ["café", "two\nlines"]) {
      await expect(android.tool("inputText", { text: refused })).rejects.toMatchObject({ code: "unsupported" });
    }
    expect((await android.state()).focusedText).toBe(text);
    await android.act("clearText");
    expect((await android.state()).focusedText).toBe("");
  });

  it("does not report a gesture that `input` refused", async () => {
    const stderr = "java.lang.SecurityException: Injecting input events requires the INJECT_EVENTS permission\n";
    await android.fault({ commands: [{ match: "^input", stderr }] });
    expect(await android.tool("tapAt", { x: 5, y: 5 })).toMatchObject(failure("action_failed", "INJECT_EVENTS"));
  });

  it("leaves a short drag time to move after the system's long press", async () => {
    const times = { pressDurationMs: 100, dragDurationMs: 100, holdDurationMs: 100 };
    await android.act("dragAndDrop", { source: { text: "Email" }, target: { text: "Password" }, ...times });
    expect((await android.trace()).commands.find(([, verb]) => verb === "draganddrop").at(-1)).toBe("700");
  });

  it("captures the lit display of a foldable, and refuses what is no picture", async () => {
    await android.fault({ foldable: true });
    expect(await android.act("screenshot")).toMatchObject({ width: 1080, height: 2400, scale: 1 });
    await android.fault({ commands: [{ match: "get-displays", stderr: "Unknown command\n" }] });
    expect(await android.act("screenshot")).toMatchObject({ width: 1080 });
    await android.fault({ commands: [{ match: "^screencap", stderr: "Capturing failed.\n" }] });
    expect(await android.tool("screenshot")).toMatchObject(failure("action_failed", "Capturing failed"));
  });

  it("puts rotation back at release, even after the daemon was killed", async () => {
    const { daemon } = android;
    const { "secure/stylus_handwriting_enabled": _, ...before } = (await android.state()).settings;
    await daemon.call("daemon/acquireSession", { sessionId: "turner" });
    for (const orientation of ["landscape", "reverse_landscape"])
      await android.act("rotate", { sessionUuid: "turner", orientation });
    expect(await android.act("observe")).toMatchObject({ screenSize: { width: 2400, height: 1080 } });
    await daemon.restart("SIGKILL");
    await android.act("snapshot", { sessionUuid: "turner" });
    await daemon.call("daemon/releaseSession", { sessionId: "turner" });
    await expect.poll(async () => (await android.state()).settings).toEqual(before);
  });

  it("shakes an emulator and gives it its gravity back", async () => {
    await android.act("shake", { duration: 200, intensity: 30 });
    const pushes = (await android.trace()).console.filter((line) => line.startsWith("sensor set"));
    expect(pushes.map((line) => line.split(" ")[3])).toEqual(["30:30:30", "-30:-30:-30", "0:9.77622:0.812349"]);
  });

  it("believes what `am start` says rather than its exit code", async () => {
    const kept = "Warning: Activity not started because the  current activity is being kept for the user.";
    for (const [words, answer] of [
      ["does not exist", { stdout: "Starting: Intent { }\nError type 3\nError: Activity class {x} does not exist.\n" }],
      [
        "Broken pipe",
        { stdout: "Starting: Intent { }\n", stderr: "cmd: Failure calling service activity: Broken pipe (32)\n" },
      ],
      ["kept for the user", { stdout: `Starting: Intent { }\n${kept}\nStatus: ok\nComplete\n` }],
    ]) {
      await android.fault({ commands: [{ match: "^am start", ...answer, times: 1 }] });
      expect(await android.tool("launchApp", { appId: APP })).toMatchObject(failure("action_failed", words));
    }
    expect(await android.tool("launchApp", { appId: "com.absent" })).toMatchObject({ code: "app_not_found" });
    expect(await android.tool("openLink", { url: "nobody://x" })).toMatchObject(failure("action_failed", "No app"));
  });

  it("passes links and intent extras whole, and nothing else as an extra", async () => {
    const url = "handset-sample://items/7?a=1&b='2 3';$HOME";
    await android.act("openLink", { url });
    await android.act("launchApp", { appId: APP, args: ["--es", "name", "a b'c", "--esn", "none"] });
    const starts = (await android.trace()).commands.filter(([, verb]) => verb === "start");
    expect([starts[0].at(-1), starts[1].slice(-5)]).toEqual([url, ["--es", "name", "a b'c", "--esn", "none"]]);
    expect(starts[1], "a running app is restarted for its extras").toContain("-S");
    for (const args of [
      ["-n", "com.other/.Main"],
      ["--es", "name"],
    ]) {
      await expect(android.tool("launchApp", { appId: APP, args })).rejects.toMatchObject({ code: "invalid_params" });
    }
  });

  it("installs, upgrades and removes an app, named by its manifest", async () => {
    const appId = "com.example.notes";
    const path = apk("my app's.apk", appId, { codeBytes: 3_000_000 });
    expect(await android.act("installApp", { path })).toMatchObject({ appId, upgrade: false });
    const paths = [path, apk("split.apk", appId, { utf8: true })];
    expect(await android.act("installApp", { paths })).toMatchObject({ appId, upgrade: true });
    expect((await android.act("listApps", { type: "user" })).apps).toContainEqual({ appId, type: "user" });
    expect(await android.tool("launchApp", { appId })).toMatchObject(failure("action_failed", "no launcher activity"));
    await android.act("uninstallApp", { appId });
    for (const name of ["uninstallApp", "clearAppData"])
      expect(await android.tool(name, { appId })).toMatchObject({ code: "app_not_found" });
  });

  it("does not call a system app uninstalled when only its updates went", async () => {
    await android.fault({ commands: [{ match: "^pm uninstall", stdout: "Success\n" }] });
    expect(await android.tool("uninstallApp", { appId: "com.android.settings" })).toMatchObject(
      failure("action_failed", "only its updates"),
    );
  });

  it("explains a refused install, and abandons its session", async () => {
    const paths = [apk("a.apk", APP, { codeBytes: 8_000_000 }), apk("b.apk", APP)];
    await android.fault({ installFailure: "INSTALL_FAILED_UPDATE_INCOMPATIBLE" });
    expect(await android.tool("installApp", { path: paths[1] })).toMatchObject(
      failure("install_failed", "another signature"),
    );
    await android.fault({ commands: [{ match: "install-write", stdout: "Failure [INSTALL_FAILED_NEW_KIND: no]\n" }] });
    expect(await android.tool("installApp", { paths })).toMatchObject({ reason: "INSTALL_FAILED_NEW_KIND" });
    expect((await android.trace()).calls.at(-1)).toContain("install-abandon");
  });

  it("sends the device nothing that is not one app's APKs", async () => {
    const path = join(android.rig.folder, "notes.apk");
    writeFileSync(path, "not a zip");
    await expect(android.tool("installApp", { path })).rejects.toMatchObject({ code: "invalid_file" });
    const paths = [apk("a.apk", "com.a"), apk("b.apk", "com.b")];
    await expect(android.tool("installApp", { paths })).rejects.toThrow("com.a and com.b");
    expect((await android.trace()).calls).toEqual([]);
  });

  it("notices that the screen was resized, and then asks no more", async () => {
    const capture = '<hierarchy rotation="0"><node bounds="[0,0][720,1600]" /></hierarchy>';
    await android.fault({ overrideSize: "720x1600", capture });
    expect(await android.act("observe")).toMatchObject({ screenSize: { width: 720, height: 1600 } });
    await android.forget();
    await android.act("observe");
    expect((await android.trace()).commands.map(([name]) => name)).not.toContain("wm");
  });
});
