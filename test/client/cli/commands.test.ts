import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { deviceIdFor } from "../../../client/cli/frame/device-name.js";
import { startDaemon } from "../../rig/daemon.js";
import { makeSandbox } from "../../rig/sandbox.js";

let daemon;
beforeAll(async () => {
  daemon = await startDaemon({ virtual: 2 });
});
afterAll(() => daemon.stop());

/** The output of a command that must succeed. */
async function handset(words: string[], options = {}) {
  const { exitCode, stdout, stderr } = await daemon.cli(words, options);
  expect(exitCode, `${words.join(" ")}: ${stderr}`).toBe(0);
  return stdout;
}

const sessions = async () => (await daemon.call("daemon/listSessions")).sessions;
afterEach(async () => {
  for (const { sessionId } of await sessions()) await daemon.call("daemon/releaseSession", { sessionId });
});
const state = (deviceId: string) => daemon.call("virtual/state", { deviceId });

it("leases a device, signs in, scrolls and gives it back", async () => {
  const env = { HANDSET_SESSION: await handset(["acquire", "--platform", "android", "--owner", "nightly"]) };
  expect(await handset(["devices"])).toMatch(/^virtual-1 .* assigned +nightly/m);
  expect(await handset(["sessions"])).toMatch(/ virtual-1 .* nightly/);
  expect(await daemon.cli(["home", "--device", "virtual-1"])).toMatchObject({
    exitCode: 4,
    stderr: expect.stringContaining("nightly"),
  });

  const [, ref] = /(e\d+) button.*: Sign in/.exec(await handset(["snapshot"], { env }));
  await handset(["type", "zoë@example.com", "--field", "Email"], { env });
  await handset(["type", "--stdin", "--field", "Password"], { env, input: "handset\n" });
  expect(Object.values((await state("virtual-1")).values)).toEqual(
    expect.arrayContaining(["zoë@example.com", "handset"]),
  );
  await handset(["keyboard", "close"], { env });
  await handset(["tap", ref], { env });
  await handset(["wait", "Item 1"], { env });
  expect(await handset(["swipe", "up", "--look-for", "Item 30", "--report", "snapshot"], { env })).toContain("Item 30");
  expect(await daemon.cli(["wait", "Nothing like it", "--timeout", "100ms"], { env })).toMatchObject({ exitCode: 1 });

  const missed = await daemon.cli(["tap", "Nothing like it", "--wait", "100ms", "--report", "snapshot"], { env });
  expect(missed.stderr).toMatch(/^error: .*\nscreen dev\.handset\.sample/);

  expect(await handset(["release"], { env })).toContain("released");
  expect(await sessions()).toEqual([]);
});

describe("leasing", () => {
  it("gives a script a device of its own, whatever session it inherited", async () => {
    const first = await handset(["acquire"]);
    const second = await handset(["acquire"], { env: { HANDSET_SESSION: first } });
    expect(await sessions()).toHaveLength(2);

    const third = daemon.cli(["acquire", "--owner", "patient"]);
    await expect.poll(() => handset(["sessions"])).toMatch(/^1 .* patient +any device/m);
    third.kill("SIGINT");
    expect(await third).toMatchObject({ exitCode: 130, stdout: "" });
    for (const sessionId of [first, second]) await handset(["release", sessionId]);
    expect(await sessions()).toEqual([]);
  });

  it("lasts as long as a command, and ends as it did", async () => {
    const result = await daemon.cli([
      "with",
      "--platform",
      "ios",
      "--",
      "sh",
      "-c",
      'echo "$HANDSET_DEVICE_ID $1"; exit 42',
      "sh",
      "--json",
    ]);
    expect(result).toMatchObject({ exitCode: 42, stdout: "virtual-2 --json" });
    expect(await daemon.cli(["with", "./no-such-program"])).toMatchObject({ exitCode: 7 });
    expect(await sessions()).toEqual([]);
  });
});

describe("on a device named by flag", () => {
  const on = (...words: string[]) => handset([...words, "--device", "virtual-2"]);

  it("saves a screenshot in the caller's folder, or writes it to stdout", async () => {
    expect(await on("screenshot", "shot.jpg")).toMatch(/\/shot\.jpg$/);
    expect([...readFileSync(join(daemon.folder, "shot.jpg")).subarray(0, 2)]).toEqual([0xff, 0xd8]);
    await on("screenshot");
    expect(readdirSync(daemon.folder)).toContainEqual(expect.stringMatching(/^screenshot-.*\.png$/));
    const bytes = await handset(["screenshot", "-", "--device", "virtual-2"], { encoding: "buffer" });
    expect(Buffer.from(bytes).toString("latin1", 1, 4)).toBe("PNG");
  });

  it("lists, stops, launches and opens apps", async () => {
    expect(await on("apps", "--type", "user")).toMatch(/^dev\.handset\.sample /m);
    await on("terminate", "dev.handset.sample");
    expect((await state("virtual-2")).appId).not.toBe("dev.handset.sample");
    await on("launch", "dev.handset.sample", "--arg", "-verbose");
    expect(await state("virtual-2")).toMatchObject({ appId: "dev.handset.sample", args: ["-verbose"] });
    expect(await on("open", "handset-sample://settings", "--report", "snapshot")).toContain("Settings");
  });

  it("round-trips the clipboard", async () => {
    await on("clipboard", "copy", "Grüße 👋");
    expect(await on("clipboard", "get")).toBe("Grüße 👋");
  });
});

it("shuts a device down, boots it, and makes it the one to use", async () => {
  await handset(["shutdown", "virtual-2"]);
  expect((await state("virtual-2")).state).toBe("shutdown");
  await handset(["boot", "virtual-2"]);
  expect(await daemon.cli(["snapshot"])).toMatchObject({ exitCode: 3 });
  await handset(["use", "virtual-2"]);
  expect(JSON.parse(await handset(["screenshot", "--json"])).screenSize.width).toBe(402);
});

describe("the protocol's own commands", () => {
  it("call any method, and fail with an action that failed", async () => {
    expect(JSON.parse(await handset(["call", "daemon/availableDevices"]))).toMatchObject({ totalDevices: 2 });
    const input = JSON.stringify({ name: "launchApp", arguments: { deviceId: "virtual-1", appId: "no.such.app" } });
    const failed = await daemon.cli(["call", "tools/call", "-"], { input });
    expect([failed.exitCode, JSON.parse(failed.stdout).isError]).toEqual([1, true]);
    expect(await daemon.cli(["call", "no/such"])).toMatchObject({ exitCode: 2 });
  });

  it("list and run any tool", async () => {
    expect(await handset(["tools", "input"])).toMatch(/^tapOn +input +changes/m);
    expect(JSON.parse(await handset(["tool", "listDevices", "--platform", "ios"])).devices).toHaveLength(1);
    expect((await daemon.cli(["tool", "swipe"])).stderr).toContain("Did you mean swipeOn, swipeAt");
    expect(await handset(["metrics"])).toMatch(/listDevices +\d/);
  });

  it("print events as they happen", async () => {
    const events = handset(["events", "call", "--count", "1", "--json"]);
    await expect.poll(async () => (await daemon.call("daemon/metrics")).subscriptions).toBe(1);
    await daemon.tool("homeScreen", { deviceId: "virtual-1" });
    expect(JSON.parse(await events)).toMatchObject({ topic: "call", tool: "homeScreen", deviceId: "virtual-1" });
  });
});

it("starts the daemon when none runs", async () => {
  const sandbox = makeSandbox();
  const { pid } = JSON.parse((await sandbox.cli(["call", "daemon/info"])).stdout);
  onTestFinished(async () => {
    process.kill(pid);
    await expect.poll(() => readdirSync(sandbox.folder)).not.toContain("d.sock");
    sandbox.remove();
  });
  expect(await sandbox.cli(["devices"])).toMatchObject({
    exitCode: 0,
    stdout: "",
    stderr: expect.stringContaining("No devices"),
  });
});

describe("--device", () => {
  it("takes a name, however it is spaced", async () => {
    const lease = JSON.parse(await handset(["acquire", "--device", "virtual_iphone 2", "--json"]));
    expect(lease.assignedDevice).toBe("virtual-2");
    const { exitCode, stderr } = await daemon.cli(["snapshot", "--device", "Pixel 9"]);
    expect({ exitCode, stderr }).toEqual({ exitCode: 3, stderr: expect.stringContaining("Virtual iPhone 2") });
  });

  it("means the session's device or the running one among namesakes, and otherwise does not guess", () => {
    const device = (deviceId, state, holder) => ({ deviceId, name: "iPhone 17", state, holder });
    const devices = [device("A", "shutdown"), device("B", "booted"), device("C", "booted", { sessionId: "s" })];
    expect(deviceIdFor("iphone17", devices.slice(0, 2))).toBe("B");
    expect(deviceIdFor("iPhone 17", devices, "s")).toBe("C");
    expect(() => deviceIdFor("iPhone 17", devices)).toThrow('2 devices are named "iPhone 17"');
  });
});
