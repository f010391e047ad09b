import { spawnSync } from "node:child_process";
import { chmodSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { checkNode } from "../../../../client/cli/doctor/runtime.js";
import { binPath } from "../../../../host/installation/package.js";
import { startAndroidRig } from "../../../rig/android/index.js";
import { startDaemon } from "../../../rig/daemon.js";
import { startIosRig } from "../../../rig/ios/index.js";
import { addServiceManager } from "../../../rig/launchctl/index.js";
import { describeWith } from "../../../rig/needs.js";
import { backgroundSandbox, impersonate } from "./sandbox.js";

/** The findings by check. Whatever they are, each that is not ok has a fix that a shell can parse. */
async function examine(box, env = {}) {
  const { stdout, stderr, exitCode } = await box.cli(["doctor", "--json"], { env });
  expect(stderr).toBe("");
  const { ok, findings } = JSON.parse(stdout);
  const healthy = findings.every(({ status }) => status !== "error");
  expect([ok, exitCode]).toEqual([healthy, healthy ? 0 : 1]);
  for (const { fix } of findings.filter(({ status }) => status !== "ok")) {
    expect(fix).toMatch(/\w/);
    expect(spawnSync("sh", ["-n", "-c", fix]).status).toBe(0);
  }
  return Object.fromEntries(findings.map((finding) => [finding.check, finding]));
}

const finding = (status, message, fix = "") => ({
  status,
  message: expect.stringContaining(message),
  ...(fix && { fix: expect.stringContaining(fix) }),
});

describe("this installation", () => {
  it("is healthy with no daemon and no platform, and stays without a daemon", async () => {
    const box = backgroundSandbox();
    expect(await examine(box)).toMatchObject({
      node: { status: "ok" },
      "better-sqlite3": { status: "ok" },
      "node-pty": { status: "ok" },
      socket: { status: "ok" },
      daemon: finding("off", "not running", "handset daemon start"),
      android: finding("off", "android.enabled"),
    });
    expect((await box.cli(["doctor"])).stdout).toMatch(/^off +daemon +not running.*\n +\$ handset daemon start$/m);
    expect(existsSync(box.socketPath)).toBe(false);
  });

  it("compares Node's version by number", () => {
    const versions = ["18.20.8", "20.9.0", "20.19.0", "100.0.0"];
    expect(versions.map((version) => checkNode(version).status)).toEqual(["error", "error", "ok", "ok"]);
  });

  it("outlives a native module that crashes whoever loads it", async () => {
    const box = backgroundSandbox();
    const preload = join(box.folder, "crash.cjs");
    writeFileSync(preload, "process.dlopen = () => process.kill(process.pid, 'SIGKILL');");
    const findings = await examine(box, { NODE_OPTIONS: `--require ${preload}` });
    expect(findings["better-sqlite3"]).toMatchObject(
      finding("error", "SIGKILL", "rebuild --ignore-scripts=false better-sqlite3"),
    );
  });

  it("shows a mistake in config.json, and a configured program that is not there", async () => {
    const box = backgroundSandbox({ config: { android: {}, programs: { adb: "/nowhere/adb" } } });
    expect((await examine(box)).adb).toMatchObject(finding("error", "/nowhere/adb", "handset config path"));
    writeFileSync(join(box.home, "config.json"), '{"andriod": {}}');
    expect((await examine(box)).config).toMatchObject(finding("error", 'Did you mean "android"?'));
  });
});

describe("the socket and the daemon", () => {
  it("finds a file in the socket's place, and a path that is too long", async () => {
    const box = backgroundSandbox();
    writeFileSync(box.socketPath, "");
    expect((await examine(box)).socket).toMatchObject(finding("error", "not a socket"));
    const env = { AUTOMOBILE_DAEMON_SOCKET_PATH: join(box.folder, "s".repeat(110)) };
    expect((await examine(box, env)).socket).toMatchObject(finding("error", "103-byte limit"));
  });

  it("finds a daemon older than the command, on a socket that others can reach", async () => {
    const box = backgroundSandbox();
    const info = { success: true, result: { version: "0.0.9", pid: 0, socketPath: "/elsewhere" } };
    await impersonate(box, (method) => (method === "daemon/info" ? info : { success: false, error: "no" }));
    chmodSync(box.socketPath, 0o666);
    expect(await examine(box)).toMatchObject({
      daemon: finding("warning", "older than", "handset daemon restart"),
      socket: finding("error", "other users", "chmod 600"),
    });
  });

  it("follows the agent from missing to loaded, stopped and broken, and its fix mends it", async () => {
    const box = backgroundSandbox();
    await addServiceManager(box, "launchctl");
    const agent = async () => (await examine(box)).agent;
    expect(await agent()).toMatchObject(finding("off", "not installed", "handset daemon install"));
    const { file } = await box.json("install");
    expect(await agent()).toMatchObject({ status: "ok" });
    await box.json("stop");
    expect(await agent()).toMatchObject(finding("warning", "not running it", "handset daemon start"));
    writeFileSync(file, readFileSync(file, "utf8").replace(binPath(), "/moved/handset.cjs"));
    expect(await agent()).toMatchObject(finding("error", "/moved/handset.cjs", "handset daemon install"));
    await box.json("install");
    expect(await agent()).toMatchObject({ status: "ok" });
  });
});

describe("iOS", () => {
  async function onMac(options, fault?) {
    const rig = await startIosRig(options);
    onTestFinished(() => rig.stop());
    if (fault) await rig.fault(fault);
    return examine(backgroundSandbox({ env: rig.env, config: rig.config }));
  }

  it("accepts Xcode 27 with a recent companion", async () => {
    expect(await onMac({ xcode: "27.0", companion: "1.7.8" })).toMatchObject({
      xcode: { status: "ok" },
      runtimes: finding("ok", "iOS"),
      companion: finding("ok", "with Xcode 27.0"),
    });
  });

  it("warns of a companion that some calls crash", async () => {
    const { companion } = await onMac({ companion: "1.5.2" });
    expect(companion).toMatchObject(finding("warning", "1.7 or later", "brew install meta/fb/idb-companion"));
  });

  it("finds a companion that is too old for Xcode 27", async () => {
    const { companion } = await onMac({ xcode: "27.0", companion: "1.1.8" });
    expect(companion).toMatchObject(finding("error", "too old", "brew install meta/fb/idb-companion"));
  });

  it("finds that no Xcode is selected", async () => {
    const { xcode } = await onMac({ selected: "nothing" });
    expect(xcode).toMatchObject(finding("error", "No Xcode is selected", "xcode-select --switch"));
  });

  it("finds the command line tools selected in place of Xcode", async () => {
    const stderr = 'xcrun: error: unable to find utility "simctl", not a developer tool or in PATH';
    const { xcode } = await onMac({}, { on: "simctl list", stderr, exit: 72 });
    expect(xcode).toMatchObject(finding("error", stderr, "xcode-select --switch"));
  });

  it("does not count a runtime that is unavailable, or is not iOS", async () => {
    const listed = [
      { name: "iOS 17.0", isAvailable: false },
      { name: "watchOS 11.0", isAvailable: true },
    ];
    const { runtimes } = await onMac({}, { on: "simctl list", stdout: JSON.stringify({ runtimes: listed }) });
    expect(runtimes).toMatchObject(finding("warning", "no usable iOS runtime", "-downloadPlatform iOS"));
  });
});

describeWith(["adb"], "Android", () => {
  it("finds an unauthorized device with or without a daemon, and each device's automation path", async () => {
    const rig = await startAndroidRig({
      devices: [{}, { kind: "phone" }, { kind: "phone", connection: "unauthorized" }],
    });
    onTestFinished(() => rig.stop());
    const [emulator, phone, locked] = rig.deviceIds.map((id) => `device ${id}`);
    const options = { env: rig.env, config: rig.config };
    const unauthorized = finding("warning", "unauthorized", "adb reconnect");
    expect(await examine(backgroundSandbox(options))).toMatchObject({
      adb: finding("ok", "Android Debug Bridge"),
      [emulator]: { status: "ok" },
      [locked]: unauthorized,
    });

    const daemon = await startDaemon(options);
    onTestFinished(() => daemon.stop());
    await expect.poll(async () => (await daemon.call("daemon/availableDevices")).availableDevices).toBe(2);
    expect(await examine(daemon)).toMatchObject({
      [emulator]: finding("ok", "on-device server"),
      [phone]: finding("off", "uiautomator dump"),
      [locked]: unauthorized,
    });
  });
});
