import { rmSync, writeFileSync } from "node:fs";
import { beforeEach, expect, it } from "vitest";
import { apkPath } from "../../../rig/android/commands/package.js";
import { describeWith } from "../../../rig/needs.js";
import { APP, openDriver, shareAndroid, startAndroid } from "./harness.js";

const SERVER = "io.appium.uiautomator2.server";

describeWith(["adb"], "driving Android through the on-device server", () => {
  const android = shareAndroid({ devices: [{ serverInstalled: false }] });
  const serverRunning = async () => (await android.state()).serverRunning;

  beforeEach(async () => {
    await android.fault({ serverDiesOn: null });
    await android.act("launchApp", { appId: APP, coldBoot: true });
    await android.act("snapshot");
    await android.forget();
  });

  it("installs it, and then reads and taps with one request each on a kept connection", async () => {
    expect((await android.listed()).automation).toEqual({ path: "on-device server" });
    await android.act("tapOn", { text: "Email" });
    expect(await android.trace()).toMatchObject({ calls: [], requests: ["GET /source", "POST /actions"] });
    expect(await android.act("keyboard", { action: "detect" })).toMatchObject({
      bounds: (await android.state()).screen.keyboard,
    });
    expect((await android.act("snapshot")).outline).not.toMatch(/9:41|backspace/);
  });

  it("adds any text to what a field holds, and never presses Enter for a backslash and n", async () => {
    await android.act("openLink", { url: "handset-sample://feedback" });
    const parts = ["café 日本語 😀\n", ` "%s" <&> $x `, "C:\\n"];
    for (const text of parts) await android.act("inputText", { text, field: { elementId: "message" } });
    expect((await android.state()).focusedText).toBe(parts.join(""));
    await expect(android.tool("inputText", { text: "語".repeat(30_000) })).rejects.toMatchObject({ code: "too_large" });
  });

  it("never writes a password's mask back into it", async () => {
    await android.act("inputText", { text: "pä", field: { text: "Password" } });
    await android.act("inputText", { text: "ss" });
    await expect(android.tool("inputText", { text: "é" })).rejects.toMatchObject({ code: "unsupported" });
    expect((await android.state()).focusedText).toBe("päss");
  });

  it("types over a selection, even a password's", async () => {
    for (const field of ["Email", "Password"]) {
      await android.act("inputText", { text: "old", field: { text: field } });
      await android.act("selectAllText");
      await android.act("inputText", { text: "né" });
      expect((await android.state()).focusedText).toBe("né");
    }
  });

  it("pinches, and writes the clipboard, but does not pretend to read it on Android 14", async () => {
    await android.act("pinchOn", { direction: "out", distanceStart: 200, distanceEnd: 600, rotationDegrees: 90 });
    expect(await android.received()).toMatchObject([{ type: "pinch", value: "3" }]);
    await android.act("clipboard", { action: "copy", text: "é😀" });
    expect((await android.state()).clipboard).toBe("é😀");
    await expect(android.tool("clipboard", { action: "get" })).rejects.toMatchObject({ code: "unsupported" });
  });

  it("starts it again after the system killed it", async () => {
    await android.rig.stopServer(android.deviceId);
    expect((await android.act("snapshot")).outline).toContain("Welcome back");
    expect(await serverRunning()).toBe(true);
  });

  it("does not repeat a gesture whose answer was lost", async () => {
    await android.fault({ serverDiesOn: "/actions" });
    await expect(android.tool("tapAt", { x: 5, y: 5 })).rejects.toMatchObject({ code: "outcome_unknown" });
    expect(await android.trace()).toMatchObject({ requests: ["POST /actions"], commands: [] });
  });

  it("stops it at release, at shutdown, and after a crash of the daemon", async () => {
    const { daemon } = android;
    await daemon.call("daemon/acquireSession", { sessionId: "mine" });
    await android.act("snapshot", { sessionUuid: "mine" });
    await daemon.call("daemon/releaseSession", { sessionId: "mine" });
    await expect.poll(serverRunning).toBe(false);

    await android.act("snapshot");
    await daemon.kill("SIGTERM");
    expect(await serverRunning()).toBe(false);

    await daemon.start();
    await android.act("snapshot");
    await daemon.kill("SIGKILL");
    expect(await serverRunning()).toBe(true);
    await daemon.start();
    await expect.poll(serverRunning).toBe(false);
  });

  it("gives it up for good once it dies on every read", async () => {
    await android.fault({ serverDiesOn: "/source" });
    expect((await android.act("snapshot")).outline).toContain("Welcome back");
    expect((await android.listed()).automation).toMatchObject({ reason: expect.stringContaining("keeps stopping") });
  });
});

describeWith(["adb"], "choosing the on-device server", () => {
  it("leaves it off a phone unless the config allows it", async () => {
    const off = await openDriver({ devices: [{ kind: "phone" }] });
    await off.operations.readScreen({}, off.ctx);
    expect(off.reportedDevice().automation).toEqual({
      path: "uiautomator dump",
      reason: expect.stringContaining("network"),
      cause: "config",
    });
    expect((await off.rig.trace(off.deviceId)).requests).toEqual([]);

    const on = await openDriver({
      devices: [{ kind: "phone", apiLevel: 28 }],
      android: { fastPath: { phones: true } },
    });
    await on.operations.writeClipboard("é", on.ctx);
    expect(await on.operations.readClipboard(on.ctx)).toBe("é");
    expect(on.reportedDevice().capabilities).toContain("readClipboard");
  });

  it("stops it when idle, and starts it again when needed", async () => {
    const { act, state, trace } = await startAndroid({ android: { fastPath: { idleSeconds: 0.3 } } });
    await act("snapshot");
    await expect.poll(async () => (await state()).serverRunning).toBe(false);
    await act("snapshot");
    expect((await trace()).requests.filter((request) => request === "GET /source")).toHaveLength(2);
  });

  it.each([
    ["installed", { installFailure: "INSTALL_FAILED_USER_RESTRICTED" }, "USER_RESTRICTED"],
    ["started", { serverDiesOn: "start" }, "Process crashed"],
  ])("falls back when it cannot be %s, and remembers that until updateService", async (_step, faults, words) => {
    const { rig, deviceId, device, operations, ctx, reportedDevice } = await openDriver({
      devices: [{ serverInstalled: false, faults }],
    });
    expect((await operations.readScreen({}, ctx)).roots).toHaveLength(1);
    await device.rest(ctx);
    await rig.connect(deviceId, "device");
    await expect.poll(() => reportedDevice()?.state).toBe("booted");
    expect(reportedDevice().automation).toEqual({
      path: "uiautomator dump",
      reason: expect.stringContaining(words),
      cause: "failure",
    });
    await rig.forget(deviceId);
    await operations.readScreen({}, ctx);
    expect((await rig.trace(deviceId)).calls).toHaveLength(1);

    await rig.fault(deviceId, { installFailure: null, serverDiesOn: null });
    await operations.updateService(ctx);
    await operations.readScreen({}, ctx);
    expect(reportedDevice().automation).toEqual({ path: "on-device server" });
    expect((await rig.state(deviceId)).serverRunning).toBe(true);
  });

  it("does not give it up because another tool was at work", async () => {
    const { rig, deviceId, operations, ctx } = await openDriver({ devices: [{ faults: { automationHeld: true } }] });
    await expect(operations.readScreen({}, ctx)).rejects.toThrow("Another tool");
    await rig.fault(deviceId, { automationHeld: null });
    await operations.readScreen({}, ctx);
    expect((await rig.state(deviceId)).serverRunning).toBe(true);
  });

  it("updates it by checksum, even over a copy with another signature", async () => {
    const { rig, deviceId, operations, ctx } = await openDriver({ devices: [{ serverInstalled: false }] });
    expect(await operations.updateService(ctx)).toEqual({ status: "installed" });
    expect(await operations.updateService(ctx)).toEqual({ status: "already_installed" });
    const installed = rig.file(deviceId, apkPath(SERVER));
    rmSync(installed);
    writeFileSync(installed, "another version");
    await rig.fault(deviceId, { installFailure: "INSTALL_FAILED_UPDATE_INCOMPATIBLE" });
    expect(await operations.updateService(ctx)).toEqual({ status: "upgraded" });
    expect(await operations.updateService(ctx)).toEqual({ status: "already_installed" });
  });
});
