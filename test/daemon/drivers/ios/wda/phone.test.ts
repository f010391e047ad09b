import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished } from "vitest";
import { signalIfAlive } from "../../../../../daemon/drivers/ios/shared/orphans.js";
import { STUCK_MS } from "../../../../../daemon/drivers/ios/wda/launch.js";
import { startDaemon } from "../../../../rig/daemon.js";
import { retime } from "../../../../rig/retime.js";
import { startPhoneRig, TEAM } from "../../../../rig/wda/phone.js";

const SAMPLE = "dev.handset.sample";

function gate() {
  let open;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return { opened, open };
}

async function start(options = {}) {
  const rig = await startPhoneRig(options);
  const timers = retime(rig.folder);
  const daemon = await startDaemon({
    config: rig.config,
    nodeArgs: timers.nodeArgs,
    env: { ...rig.env, ...timers.env },
  });
  const listed = async (deviceId = rig.deviceId) =>
    (await daemon.tool("listDevices")).devices.find((each) => each.deviceId === deviceId);
  return {
    rig,
    daemon,
    timers,
    listed,
    tool: (name, args = {}, envelope = {}) => daemon.tool(name, { deviceId: rig.deviceId, ...args }, envelope),
    async attach(more) {
      const phone = await rig.attach(more);
      await expect.poll(async () => (await listed(phone.udid))?.state).toBe("booted");
      onTestFinished(() => rig.usbmuxd.detach(phone.link));
      return phone;
    },
    doctor: async () => JSON.parse((await daemon.cli(["doctor", "--json"])).stdout).findings,
    stop: () => daemon.stop().finally(() => rig.stop()),
  };
}

describe("WebDriverAgent on a phone", () => {
  let on;
  const forgetBuilds = () =>
    rmSync(join(on.daemon.home, "webdriveragent/phones/builds"), { recursive: true, force: true });
  const restart = () => on.daemon.call("ide/updateService", { deviceId: on.rig.deviceId, platform: "ios" });
  beforeAll(async () => {
    on = await start({ webDriverAgent: { idleSeconds: 0 } });
  });
  beforeEach(() => Object.assign(on.rig.mac, { buildErrors: [], xcode: "26.4" }));
  afterAll(() => on.stop());

  it("is built and started by the first call that needs it, signed by the team and on loopback", async () => {
    expect(await on.tool("launchApp", { appId: SAMPLE })).toMatchObject({ success: true });
    expect(await on.listed()).toMatchObject({ automation: { path: "WebDriverAgent" } });
    expect(on.rig.mac.calls).toEqual([]);
    const [first] = await Promise.all([on.tool("snapshot"), on.tool("screenshot")]);
    expect(first.outline).toContain("Welcome back");
    const [build, run, ...more] = on.rig.mac.calls;
    expect(build.args).toEqual(
      expect.arrayContaining([`DEVELOPMENT_TEAM=${TEAM}`, `PRODUCT_BUNDLE_IDENTIFIER=dev.handset.wda.${TEAM}`]),
    );
    expect(run).toMatchObject({ action: "test-without-building", env: { USE_IP: "127.0.0.1" } });
    expect(more).toEqual([]);
  });

  it("is started again after it has died, and built again only for another Xcode", async () => {
    await on.tool("snapshot");
    const builds = on.rig.calls("build-for-testing").length;
    on.rig.phone.crashRunner();
    await expect.poll(() => on.rig.phone.wda).toBeUndefined();
    expect(await on.tool("tapOn", { text: "Email" })).toMatchObject({ success: true });
    expect(on.rig.calls("build-for-testing")).toHaveLength(builds);
    on.rig.mac.xcode = "27.0";
    expect(await restart()).toMatchObject({ success: true });
    on.rig.mac.xcode = "26.4";
    await restart();
    expect(on.rig.calls("build-for-testing")).toHaveLength(builds + 1);
  });

  describe("that leaves a call unanswered", () => {
    const asked = (wda, route) => wda.requests.filter((each) => each.route === route).length;
    /** Gives up on a read that has reached the runner. */
    async function abandonRead(wda) {
      const before = asked(wda, "GET /alert/text");
      const read = on.tool("snapshot", {}, { id: "read" }).catch(({ code }) => code);
      await expect.poll(() => asked(wda, "GET /alert/text")).toBeGreaterThan(before);
      await on.daemon.call("daemon/cancel", { requestId: "read" });
      expect(await read).toBe("cancelled");
    }

    it("is kept if it is only slow", async () => {
      await on.tool("snapshot");
      const { wda } = on.rig.phone;
      const slow = gate();
      wda.faults = [{ on: "GET /alert/text", until: slow.opened, times: 1 }];
      await abandonRead(wda);
      await expect.poll(() => asked(wda, "GET /wda/locked")).toBe(1);
      slow.open();
      expect(await on.tool("snapshot")).toMatchObject({ success: true });
      expect(on.rig.phone.wda).toBe(wda);
    });

    it("is replaced if it is stuck, although its status and screenshots still come", async () => {
      const { phone, mac } = on.rig;
      await restart();
      await Promise.all([on.tool("snapshot"), on.tool("screenshot")]);
      const [stuck, { pid }, ready] = [phone.wda, mac.calls.at(-1), { ...phone.conditions }];
      stuck.getStuck();
      expect(await on.tool("screenshot")).toMatchObject({ success: true });
      on.timers.set({ [STUCK_MS]: 1000 });
      await abandonRead(stuck);
      await expect.poll(() => signalIfAlive(pid, 0)).toBe(false);
      on.timers.set();
      phone.player.received.clear();

      // Until the next one is launched, the stuck one answers on its port.
      const launch = gate();
      phone.conditions.unlocked = launch.opened;
      onTestFinished(() => void Object.assign(phone.conditions, ready));
      const statuses = asked(stuck, "GET /status");
      const tap = on.tool("tapAt", { x: 9, y: 400 });
      await expect.poll(() => asked(stuck, "GET /status")).toBeGreaterThan(statuses + 1);
      launch.open();
      expect(await tap).toMatchObject({ success: true });
      expect(asked(stuck, "POST /actions")).toBe(0);
      expect(phone.player.received.entries).toMatchObject([{ type: "tap", x: 9, y: 400 }]);
    });
  });

  it("is signed anew for a phone that its profile does not cover", async () => {
    await on.tool("snapshot");
    const builds = on.rig.calls("build-for-testing").length;
    const { udid } = await on.attach();
    expect(await on.tool("snapshot", { deviceId: udid })).toMatchObject({ success: true });
    expect(on.rig.calls("build-for-testing")).toHaveLength(builds + 1);
  });

  it("ends a simulated location and stops when the holder leaves, and keeps nothing that was typed", async () => {
    const { sessionId } = await on.daemon.call("daemon/acquireSession", { deviceId: on.rig.deviceId });
    const location = { latitude: 51.5, longitude: -0.12 };
    await on.tool("setLocation", { ...location, sessionUuid: sessionId });
    expect(on.rig.player.apps.location).toEqual(location);
    on.rig.phone.print("t = 3.20s Type 'hunter2'");
    const { pid } = on.rig.mac.calls.findLast(({ args }) => args.includes(`id=${on.rig.deviceId}`));
    await on.daemon.call("daemon/releaseSession", { sessionId });
    await expect.poll(() => signalIfAlive(pid, 0)).toBe(false);
    expect(on.rig.player.apps.location).toBeUndefined();
    const files = join(on.daemon.home, "webdriveragent/phones", on.rig.deviceId);
    await expect.poll(() => existsSync(`${files}.xcresult`)).toBe(false);
    expect(readFileSync(`${files}.log`, "utf8")).not.toContain("hunter2");
  });

  it.each([
    ["trust", { trusted: false }, /VPN & Device Management/],
    ["uiAutomation", { uiAutomation: false }, /Enable UI Automation/],
  ])(
    "names the cause %s and its cure, in the error and the listing, until it is mended",
    async (cause, conditions, cure) => {
      const phone = await on.attach({ conditions });
      const snapshot = () => on.tool("snapshot", { deviceId: phone.udid });
      await expect(snapshot()).rejects.toMatchObject({
        code: "device_not_ready",
        message: expect.stringMatching(cure),
        details: { cause },
      });
      expect((await on.listed(phone.udid)).automation).toMatchObject({
        cause: "failure",
        reason: expect.stringMatching(cure),
      });
      Object.assign(phone.conditions, { trusted: true, uiAutomation: true });
      expect(await snapshot()).toMatchObject({ success: true });
      expect((await on.listed(phone.udid)).automation).toEqual({ path: "WebDriverAgent" });
    },
  );

  it.each([
    [
      ["No profiles for 'x' were found", `No Account for Team "${TEAM}".`],
      /no account for the team.*Xcode > Settings > Accounts/,
    ],
    [['No signing certificate "iOS Development" found'], /Manage Certificates/],
    [
      ['The app identifier "x" cannot be registered to your development team', "No profiles for 'x'"],
      /webDriverAgent.bundleId/,
    ],
    [["Something new went wrong"], /Something new went wrong.*build\.log/],
  ])("explains the build that fails with %j", async (errors, cure) => {
    forgetBuilds();
    on.rig.mac.buildErrors = errors;
    await expect(restart()).rejects.toThrow(cure);
  });

  it("says what a start waits for, and gives its failure to the next caller", async () => {
    const { opened: unlocked, open: unlock } = gate();
    const { udid } = await on.attach({ conditions: { unlocked, uiAutomation: false } });
    const snapshot = () => on.tool("snapshot", { deviceId: udid }, { timeoutMs: 300 }).catch(({ message }) => message);
    await expect.poll(snapshot).toContain("The phone is locked");
    unlock();
    await expect.poll(async () => (await on.listed(udid)).automation.cause).toBe("failure");
    const starts = on.rig.mac.calls.length;
    await expect(on.tool("snapshot", { deviceId: udid })).rejects.toThrow("Enable UI Automation");
    expect(on.rig.mac.calls).toHaveLength(starts);
  });

  it("has doctor name what stands in each phone's way", async () => {
    const phones = [
      await on.attach({ conditions: { developerMode: false } }),
      await on.attach({ conditions: { trusted: false } }),
      await on.attach({ transport: "Network" }),
    ];
    const [off, untrusted, wireless] = phones.map(({ udid }) =>
      on.tool("snapshot", { deviceId: udid }).catch((error) => error),
    );
    expect(await off).toMatchObject({ code: "unsupported", message: expect.stringContaining("Developer Mode is off") });
    await untrusted;
    expect(await wireless).toMatchObject({ success: true });
    on.rig.mac.identities = 0;
    const findings = await on.doctor();
    const said = (check) => findings.find((each) => each.check === check && each.status === "warning")?.message;
    expect(said("iphones")).toContain("no valid signing certificate");
    expect(phones.map(({ udid }) => said(`device ${udid}`))).toEqual(
      ["Developer Mode is off", "does not trust the developer", "anyone on its network can drive it"].map((words) =>
        expect.stringContaining(words),
      ),
    );
  });

  it("runs apps before iOS 17, and opens a link that devicectl cannot", async () => {
    const { udid, player } = await on.attach({ osVersion: "16.7" });
    expect(await on.tool("launchApp", { deviceId: udid, appId: SAMPLE })).toMatchObject({ success: true });
    expect(player.apps.front.appId).toBe(SAMPLE);
    await on.tool("openLink", { url: "handset-sample://items/7" });
    expect((await on.tool("snapshot")).outline).toContain("Item 7");
  });

  it("goes with its phone, is ended after a killed daemon, and outlives no clean stop", async () => {
    const lastPid = () => on.rig.mac.calls.at(-1).pid;
    const unplugged = await on.rig.attach();
    await expect.poll(() => on.tool("snapshot", { deviceId: unplugged.udid })).toMatchObject({ success: true });
    on.rig.usbmuxd.detach(unplugged.link);
    await expect.poll(() => signalIfAlive(lastPid(), 0)).toBe(false);

    await restart();
    await on.daemon.kill("SIGKILL");
    expect(on.rig.phone.wda).toBeDefined();
    await on.daemon.start();
    await expect.poll(() => on.rig.phone.wda).toBeUndefined();
    const builds = on.rig.calls("build-for-testing").length;
    expect(await on.tool("snapshot")).toMatchObject({ success: true });
    expect(on.rig.calls("build-for-testing")).toHaveLength(builds);
    await on.daemon.kill("SIGTERM");
    expect(signalIfAlive(lastPid(), 0)).toBe(false);
    expect(
      readdirSync(join(on.daemon.home, "webdriveragent/phones")).filter((name) => name.startsWith(on.rig.deviceId)),
    ).toEqual([`${on.rig.deviceId}.log`]);
  });
});

it("asks for a team where there is none, and builds nothing", async () => {
  const on = await start({ webDriverAgent: { team: undefined } });
  onTestFinished(on.stop);
  await expect(on.tool("snapshot")).rejects.toMatchObject({
    code: "unsupported",
    message: expect.stringContaining("ios.webDriverAgent.team"),
  });
  expect((await on.listed()).automation).toEqual({ path: "devicectl" });
  expect(on.rig.mac.calls).toEqual([]);
});
