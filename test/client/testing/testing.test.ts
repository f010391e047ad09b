import { existsSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { execa } from "execa";
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished } from "vitest";
import { startVirtualDaemon } from "../../../client/testing/index.js";
import { startDaemon } from "../../rig/daemon.js";
import { makeScratch, root } from "../../rig/paths.js";

const appId = "dev.handset.sample";

describe("a virtual daemon", () => {
  let daemon;
  let android;
  let ios;
  beforeAll(async () => {
    daemon = await startVirtualDaemon({ devices: 3 });
    [android, ios] = [daemon.device(), daemon.device("virtual-2")];
  });
  afterAll(() => daemon.stop());
  beforeEach(() => Promise.all([android.reset(), ios.reset()]));
  const listed = async () => (await daemon.client.tool("listDevices")).devices;

  it("has only virtual devices, of each platform in turn, showing the app", async () => {
    expect((await daemon.client.request("daemon/info")).drivers).toEqual(["virtual"]);
    expect((await listed()).map(({ deviceId, kind, platform }) => `${deviceId} ${kind} ${platform}`).sort()).toEqual([
      "virtual-1 virtual android",
      "virtual-2 virtual ios",
      "virtual-3 virtual android",
    ]);
    expect(await ios.state()).toMatchObject({ state: "booted", appId, screen: "sign-in" });
  });

  it("records what each device received, until that is cleared", async () => {
    await ios.tool("tapOn", { text: "Email" });
    await ios.tool("inputText", { text: "a@example.com" });
    expect(await ios.operations()).toMatchObject({ tap: 1, typeText: 1 });
    expect(await ios.received({ clear: true })).toMatchObject([
      { type: "tap", target: "Email", targetId: "email", screen: "sign-in" },
      { type: "text", target: "Email", value: "a@example.com" },
    ]);
    expect([await ios.received(), await ios.operations(), await android.received()]).toEqual([[], {}, []]);
  });

  it("has no back button on an iPhone, as on a simulator, and still closes its keyboard", async () => {
    await expect(ios.tool("pressButton", { button: "back" })).rejects.toMatchObject({
      code: "unsupported",
      message: expect.stringContaining("Tap the app's own back button"),
    });
    await expect(ios.tool("pressButton", { button: "menu" })).rejects.toThrow("It has home, power, siri, recent");
    await ios.tool("tapOn", { text: "Email" });
    await ios.tool("keyboard", { action: "close" });
    expect((await ios.state()).keyboard).toBe(false);
  });

  it("keeps an app's preferences, and not its screen, across a shutdown", async () => {
    await android.tool("openLink", { url: "handset-sample://settings" });
    await android.tool("tapOn", { text: "Share analytics" });
    await android.tool("killDevice");
    expect((await android.state()).state).toBe("shutdown");
    await android.tool("startDevice");
    expect(await android.state()).toMatchObject({ state: "booted", screen: "sign-in", values: { analytics: "true" } });
  });

  it("slows reads of the screen, and nothing else", async () => {
    await android.inject({ type: "slowScreen", delayMs: 600_000 });
    await expect(android.tool("snapshot", {}, { timeoutMs: 200 })).rejects.toMatchObject({ code: "timeout" });
    await android.tool("listApps");
    await android.received({ clear: true });
    const slowed = android.tool("snapshot");
    await expect.poll(() => android.operations()).toMatchObject({ readScreen: 1 });
    await android.restore();
    expect((await slowed).outline).toContain("Sign in");
  });

  it("fails an operation as often as asked, without doing it", async () => {
    await android.inject({ type: "fail", operation: "tap", times: 2, message: "Jammed" });
    const tap = () => android.tool("tapAt", { x: 1, y: 1 });
    await expect(tap()).rejects.toMatchObject({ code: "action_failed", message: "Jammed" });
    await expect(tap()).rejects.toThrow("Jammed");
    await tap();
    expect(await android.received()).toHaveLength(1);
  });

  it("lets a hung call go on when restored, and never runs one that timed out", async () => {
    await android.inject({ type: "hang", operation: "tap" });
    await expect(android.tool("tapAt", { x: 1, y: 1 }, { timeoutMs: 200 })).rejects.toMatchObject({ code: "timeout" });
    await android.received({ clear: true });
    const hung = android.tool("tapAt", { x: 2, y: 2 });
    await expect.poll(() => android.operations()).toMatchObject({ tap: 1 });
    await android.restore();
    await hung;
    expect(await android.received()).toMatchObject([{ x: 2 }]);
  });

  it.each([
    ["crash", "crashed"],
    ["notResponding", "not_responding"],
  ])("shows an injected %s in the next snapshot", async (type, kind) => {
    for (const device of [android, ios]) {
      await device.inject({ type });
      expect((await device.tool("snapshot")).trouble).toMatchObject({ kind, appId });
      await device.tool("launchApp", { appId, coldBoot: true });
      expect((await device.tool("snapshot")).trouble).toBeUndefined();
    }
  });

  it("loses a device under its holder, and brings it back", async () => {
    const lease = await daemon.client.acquire({ deviceId: "virtual-2" });
    await ios.inject({ type: "lost" });
    await expect(lease.tool("snapshot")).rejects.toMatchObject({ code: "device_lost" });
    await lease.release();
    expect((await listed()).map(({ deviceId }) => deviceId)).not.toContain("virtual-2");
    await ios.restore();
    expect((await ios.tool("snapshot")).outline).toContain("Sign in");
  });

  it("says why a device is offline", async () => {
    await ios.inject({ type: "offline" });
    expect(await listed()).toContainEqual(
      expect.objectContaining({ state: "offline", problem: expect.stringMatching(/injected/) }),
    );
  });

  it("installs and removes another app file, and refuses a real app", async () => {
    const path = join(root, "examples/testing/notes.yaml");
    expect(await ios.tool("installApp", { path })).toMatchObject({ appId: "com.example.notes", upgrade: false });
    expect(await ios.tool("installApp", { path })).toMatchObject({ upgrade: true });
    await ios.tool("homeScreen");
    await ios.tool("tapOn", { text: "Notes" });
    expect((await ios.state()).appId).toBe("com.example.notes");
    await ios.tool("uninstallApp", { appId: "com.example.notes" });
    await expect(ios.tool("launchApp", { appId: "com.example.notes" })).rejects.toMatchObject({
      code: "app_not_found",
    });
    await expect(ios.tool("installApp", { path: join(root, "LICENSE") })).rejects.toThrow(/is virtual/);
  });

  it("refuses a fault that could never happen", async () => {
    await expect(daemon.device("virtual-9").state()).rejects.toThrow(/virtual-1 to virtual-3/);
    await expect(ios.inject({ type: "hang", operation: "openShell" })).rejects.toMatchObject({ code: "unsupported" });
    await ios.tool("homeScreen");
    await expect(ios.inject({ type: "crash" })).rejects.toThrow(/No app is in front/);
  });
});

it("has no virtual devices unless asked", async () => {
  const daemon = await startDaemon();
  onTestFinished(() => daemon.stop());
  expect((await daemon.tool("listDevices")).devices).toEqual([]);
  await expect(daemon.call("virtual/state", { deviceId: "virtual-1" })).rejects.toThrow(/--virtual/);
});

it("plays an app given as an object, and leaves nothing behind", async () => {
  const daemon = await startVirtualDaemon({ app: { appId: "a", screens: { only: { title: "Hello" } } } });
  onTestFinished(() => daemon.stop());
  const { pid } = await daemon.client.request("daemon/info");
  expect((await daemon.device().tool("snapshot")).outline).toContain("Hello");
  await daemon.stop();
  expect(existsSync(dirname(daemon.socketPath))).toBe(false);
  expect(() => process.kill(pid, 0)).toThrow();
});

describe("in a program of its own", () => {
  let folder;
  beforeEach(() => {
    folder = makeScratch();
    return () => rmSync(folder, { recursive: true });
  });
  const run = (code) => {
    const module = JSON.stringify(pathToFileURL(join(root, "dist/testing.js")));
    const script = `const { startVirtualDaemon } = await import(${module}); ${code}`;
    return execa(process.execPath, ["--input-type=module", "-e", script], {
      cwd: folder,
      env: { TMPDIR: folder },
      reject: false,
    });
  };

  it.each([
    ["ends without stopping it", ""],
    ["is killed", 'process.kill(process.pid, "SIGKILL")'],
  ])("goes when that %s", async (_, ending) => {
    const { stdout } = await run(`console.log((await startVirtualDaemon()).socketPath); ${ending}`);
    expect(stdout).toContain(folder);
    await expect.poll(() => readdirSync(folder)).toEqual([]);
  });

  it("names the mistake in an app file", async () => {
    writeFileSync(join(folder, "bad.yaml"), "appId: a\nscreens:\n  main:\n    titel: x\n");
    const { stdout } = await run(
      'await startVirtualDaemon({ app: "bad.yaml" }).catch((e) => console.log(e.code, e.message))',
    );
    expect(stdout).toMatch(/^invalid_file .*bad\.yaml:4:5.*title/);
    expect(readdirSync(folder)).toEqual(["bad.yaml"]);
  });

  it("passes the shipped example", async () => {
    const { stdout } = await execa(
      process.execPath,
      ["--test", "--test-reporter=tap", "examples/testing/agent.test.mjs"],
      { cwd: root },
    );
    expect(stdout).toMatch(/# pass 3\n# fail 0/);
  });
});

it("taps the upper of two stacked pages, and shows a toast", async () => {
  const screens = {
    lower: { elements: [{ button: "Next", tap: { toast: "Saved", go: "upper" } }] },
    upper: { stacked: true, elements: [{ space: 200 }, { button: "Next", id: "upper" }] },
  };
  const daemon = await startVirtualDaemon({ app: { appId, screens } });
  onTestFinished(() => daemon.stop());
  const device = daemon.device();
  const { outline } = await device.tool("tapOn", { text: "Next", report: "snapshot" });
  expect(outline).toContain("button covered: Next");
  expect(outline).toContain("Saved");
  await device.tool("tapOn", { text: "Next" });
  expect((await device.received()).at(-1).targetId).toBe("upper");
});

describe("the option motion", () => {
  it("makes any app move, outlives a reset, and can be turned off", async () => {
    const daemon = await startVirtualDaemon({ motion: { windowMs: 600_000 } });
    onTestFinished(() => daemon.stop());
    const device = daemon.device();
    const tapAfterLaunch = async () => {
      await device.reset();
      await device.tool("tapAt", { x: 5, y: 600 });
      return (await device.received()).at(-1);
    };
    expect(await tapAfterLaunch()).toMatchObject({ type: "tap", outcome: "swallowed" });
    await device.setMotion(false);
    expect(await tapAfterLaunch()).not.toHaveProperty("outcome");
  });

  it("is refused when it makes no sense", async () => {
    await expect(startVirtualDaemon({ motion: { jitter: 30 } })).rejects.toThrow(/jitter.*1/);
  });
});
