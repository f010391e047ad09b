import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { freePort } from "../../../../host/socket/free-port.js";
import { startAndroidRig } from "../../../rig/android/index.js";
import { makeBuildRig } from "../../../rig/build/index.js";
import { startDaemon } from "../../../rig/daemon.js";
import { describeWith } from "../../../rig/needs.js";
import { makeScratch } from "../../../rig/paths.js";
import { shareAndroid } from "./harness.js";

const onMac = process.platform === "darwin";
const INSTALL_ADB = onMac ? "brew install --cask android-platform-tools" : "sudo apt install adb";
const java = (version: number) =>
  onMac ? `brew install --cask temurin@${version}` : `apt install openjdk-${version}-jdk`;

async function ownDaemon(options: object) {
  const daemon = await startDaemon(options);
  onTestFinished(() => daemon.stop());
  return daemon;
}

/** What a call failed with, whether as an error or as a result. */
const errorOf = (call: Promise<{ error?: string }>) =>
  call.then(
    ({ error }) => error,
    ({ message }) => message,
  );

describe("adb", () => {
  it("is named, with its install command, to whoever wants an Android device and to nobody else", async () => {
    const daemon = await ownDaemon({ config: { android: {}, programs: { adb: "/nowhere/adb" } } });
    const acquire = (platform: string) => errorOf(daemon.call("daemon/acquireSession", { platform }));
    expect(await acquire("android")).toMatch(new RegExp(`/nowhere/adb.*${INSTALL_ADB}`));
    expect(await errorOf(daemon.tool("snapshot", { deviceId: "emulator-5554" }))).toContain(INSTALL_ADB);
    expect(await daemon.tool("listDevices")).toMatchObject({ problems: [expect.stringContaining(INSTALL_ADB)] });
    expect(await acquire("ios")).not.toContain("adb");
    expect((await daemon.tool("listDevices", { platform: "ios" })).problems).toBeUndefined();
  });

  it.each([
    ["#!/bin/sh\necho 'error while loading shared libraries' >&2; exit 127", "shared libraries"],
    ["#!/no/such/interpreter", "does not run"],
  ])("is named when it cannot start its server: %j", async (script, words) => {
    const folder = makeScratch();
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const adb = join(folder, "adb");
    writeFileSync(adb, script, { mode: 0o755 });
    const env = { ANDROID_ADB_SERVER_PORT: String(await freePort()) };
    const daemon = await ownDaemon({ env, config: { android: {}, programs: { adb, emulator: "/nowhere" } } });
    const { problems } = await daemon.call("daemon/refreshDevices");
    expect(problems).toEqual([expect.stringMatching(new RegExp(`${adb} .*${words}.*${INSTALL_ADB}`))]);
  });
});

describeWith(["adb"], "the emulator", () => {
  const failures = [
    [
      "NoImage",
      "PANIC: Cannot find AVD system path. Please define ANDROID_SDK_ROOT",
      /sdkmanager --sdk_root=\S+ 'system-images;android-31;default;x86_64'/,
    ],
    [
      "Foreign",
      "PANIC: Avd's CPU Architecture 'arm64' is not supported by the QEMU2 emulator on x86_64 host.",
      /this machine's processor.*sdkmanager/,
    ],
    [
      "Old",
      "ERROR   | Current emulator version 33.1.2 is less than the required version 35.1.1, quit.",
      /Update.*sdkmanager \S+ emulator/,
    ],
    ["Tools", "PANIC: Missing emulator engine program for 'x86' CPU.", /outdated.*sdkmanager \S+ emulator/],
    [
      "NoKvm",
      "ProbeKVM: This user doesn't have permissions to use KVM (/dev/kvm).\na\nb\nc\nrequires hardware acceleration!",
      /use KVM.*usermod -aG kvm/,
    ],
    ["NoAccel", "ERROR   | x86_64 emulation currently requires hardware acceleration!", /emulator -accel-check/],
    ["Odd", "FATAL   | Something new\nINFO    | a\nINFO    | b\nINFO    | c", /Something new\. See /],
  ];
  const android = shareAndroid({ devices: 0, avds: ["OK-Pixel", ...failures.map(([name]) => name)] });

  it.each(failures)("says why %s does not boot, and the cure", async (name, said, cure) => {
    const { folder } = android.rig;
    writeFileSync(join(folder, `${name}.fails`), `${said}\n`);
    mkdirSync(join(folder, `${name}.avd`));
    writeFileSync(
      join(folder, `${name}.avd/config.ini`),
      "image.sysdir.1 = system-images/android-31/default/x86_64/\n",
    );
    expect(await errorOf(android.daemon.tool("startDevice", { name }))).toMatch(cure);
  });

  it("boots with no window on Linux when the daemon has no display, and says so", async () => {
    const { message } = await android.daemon.tool("startDevice", { name: "OK-Pixel" });
    expect(message).toMatch(onMac ? /is ready$/ : /is ready\. It has no window, because the daemon has no DISPLAY/);
    expect(readFileSync(join(android.rig.folder, "launches"), "utf8")).toBe(
      `-avd OK-Pixel${onMac ? "" : " -no-window"}\n`,
    );
  });

  it("is named when it cannot list the AVDs", async () => {
    writeFileSync(join(android.rig.folder, "list.fails"), "error while loading shared libraries\n");
    await android.daemon.call("daemon/refreshDevices");
    expect(await errorOf(android.daemon.tool("startDevice", { name: "New" }))).toMatch(
      /shared libraries.*sdkmanager \S+ emulator/,
    );
  });

  it("keeps its window where there is a display, and is named when it is missing", async () => {
    const rig = await startAndroidRig({ devices: 0, avds: ["Pixel"] });
    onTestFinished(rig.stop);
    const withDisplay = await ownDaemon({ env: { ...rig.env, DISPLAY: ":7" }, config: rig.config });
    expect((await withDisplay.tool("startDevice", { name: "Pixel" })).message).toMatch(/is ready$/);
    expect(readFileSync(join(rig.folder, "launches"), "utf8")).toBe("-avd Pixel\n");
    await withDisplay.tool("killDevice", { name: "Pixel" });

    rmSync(rig.config.programs.emulator);
    const without = await ownDaemon({ env: rig.env, config: rig.config });
    expect(await errorOf(without.tool("startDevice", { name: "Pixel" }))).toMatch(
      /AVDs \(Pixel\).*sdkmanager \S+ emulator/,
    );
  });
});

describe("a Gradle build", () => {
  const rig = makeBuildRig();
  let daemon;
  beforeAll(async () => {
    daemon = await startDaemon();
  });
  afterAll(async () => {
    await daemon.stop();
    rig.remove();
  });
  const wentWrong = (line: string) =>
    `FAILURE: Build failed.\n\n* What went wrong:\nA problem occurred.\n> ${line}\n\n* Try:\n${"> Run again.\n".repeat(10)}`;

  it.each([
    ["ERROR: JAVA_HOME is not set and no 'java' command could be found in your PATH.", java(17)],
    ["The operation couldn’t be completed. Unable to locate a Java Runtime.", java(17)],
    ["ERROR: JAVA_HOME is set to an invalid directory: /gone", "JAVA_HOME names no Java"],
    ["Error: Could not find or load main class org.gradle.wrapper.GradleWrapperMain", "`gradle wrapper`"],
    [wentWrong("Android Gradle plugin requires Java 17 to run. You are currently using Java 11."), java(17)],
    [wentWrong("Cannot find a Java installation on your machine matching: {languageVersion=21, vendor=any}"), java(21)],
    [wentWrong("Unsupported class file major version 69"), "Java 25 is too new"],
    [wentWrong("SDK location not found. Define a valid SDK location"), "export ANDROID_HOME="],
    [
      wentWrong("Failed to install the following Android SDK packages as some licences have not been accepted."),
      " --licenses`",
    ],
  ])("gives the cure for failure %#", async (stderr, cure) => {
    const { folder } = rig.gradle({ stdout: "", stderr: `${stderr}\n`, exit: 1 });
    expect(await errorOf(daemon.tool("buildApp", { path: folder }))).toContain(cure);
  });
});
