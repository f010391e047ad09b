import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished } from "vitest";
import { iosConfig } from "../../../../protocol/config/ios.js";
import { startDaemon } from "../../../rig/daemon.js";
import { startIosRig } from "../../../rig/ios/index.js";
import { makeIpa } from "../../../rig/ios/ipa.js";
import { makeIphoneRig } from "../../../rig/iphone/index.js";
import { describeWith } from "../../../rig/needs.js";
import { it, SAMPLE } from "./helpers.js";
import { NO_LISTING } from "./spare-daemons.js";

const UDID = "11111111-2222-4333-8444-555555555555";

async function host(device = {}, options = {}) {
  const rig = await startIosRig({ remote: true, devices: [{ udid: UDID, ...device }], ...options });
  onTestFinished(rig.stop);
  return rig;
}

/** With no xcrun, unless `env` brings one. */
async function daemonWith(companions: object[], env = {}, refreshSeconds = 0.2) {
  const programs = "PATH" in env ? {} : { xcrun: "/nonexistent/xcrun" };
  const daemon = await startDaemon({ env, config: { programs, ios: { refreshSeconds, companions } } });
  onTestFinished(daemon.stop);
  await daemon.request("daemon/refreshDevices");
  const devices = async () => (await daemon.tool("listDevices")).devices;
  const states = async () => Object.fromEntries((await devices()).map(({ deviceId, state }) => [deviceId, state]));
  return { daemon, devices, states };
}

describe("companions on other hosts", () => {
  it("keep their devices apart, and one that drops takes only its own, which returns with it", async () => {
    const [one, two] = await Promise.all([host(), host()]);
    const [first, second] = [await one.serve(UDID), await two.serve(UDID)];
    const { daemon, states } = await daemonWith([
      { name: "one", address: first.address },
      { name: "two", address: second.address },
    ]);
    const [a, b] = [`${UDID}@one`, `${UDID}@two`];
    const tap = (deviceId: string) => daemon.tool("tapAt", { deviceId, x: 9, y: 800 });
    expect(await states()).toEqual({ [a]: "booted", [b]: "booted" });
    await tap(a);
    expect([(await one.received(UDID)).length, (await two.received(UDID)).length]).toEqual([1, 0]);

    await first.stop();
    await expect.poll(states).toEqual({ [a]: "offline", [b]: "booted" });
    await expect(tap(a)).rejects.toThrow(first.address);
    expect(await tap(b)).toMatchObject({ success: true });

    await one.serve(UDID, { port: first.port });
    await expect.poll(states).toEqual({ [a]: "booted", [b]: "booted" });
    expect(await tap(a)).toMatchObject({ success: true });
  });

  it.each(["1.7.8", "1.1.8"])("manage apps with no simctl and no shared files, at version %s", async (companion) => {
    const rig = await host({}, { companion });
    const { address } = await rig.serve(UDID, { socket: join(rig.folder, "c.sock") });
    const { daemon } = await daemonWith([], { IDB_COMPANION: address }, NO_LISTING.refreshSeconds);
    const tool = (name: string, args = {}) => daemon.tool(name, { deviceId: `${UDID}@idb`, ...args });

    const appId = "com.example.big";
    const path = rig.makeApp(appId, "@Big");
    writeFileSync(join(path, "Big"), randomBytes(17 * 1024 * 1024));
    expect(await tool("installApp", { path })).toMatchObject({ appId, upgrade: false });
    expect(await tool("installApp", { path: makeIpa(path) })).toMatchObject({ appId, upgrade: true });
    const launch = { appId, args: ["-v"], env: { A: "1" } };
    await tool("launchApp", launch);
    expect(await rig.inspect(UDID)).toMatchObject({ appId, lastLaunch: launch });
    expect(await tool("terminateApp", { appId })).toMatchObject({ wasRunning: true });
    expect(await tool("terminateApp", { appId })).toMatchObject({ wasRunning: false });
    await tool("uninstallApp", { appId });
    expect(await tool("launchApp", { appId })).toMatchObject({ code: "app_not_found" });
    await tool("openLink", { url: "handset-sample://items/3" });
    expect(await tool("observe")).toMatchObject({ activeWindow: { appId: SAMPLE } });
    expect(await rig.calls("simctl")).toEqual([]);
  });

  it("type with keys, and refuse what would need the pasteboard", async ({ newMac }) => {
    const { rig, daemon, inspect } = await newMac({ remote: true });
    const type = (text: string) => daemon.tool("inputText", { text, field: { elementId: "email" } });
    await daemon.tool("launchApp", { appId: SAMPLE });
    expect(await type("a@b.c")).toMatchObject({ verified: true });
    await expect(type("é✂")).rejects.toMatchObject({ code: "unsupported" });
    await rig.set(rig.deviceId, { keyboards: ["fr_FR@sw=AZERTY-French;hw=Automatic"] });
    expect(await type("aé")).toMatchObject({ verified: true });
    expect(await inspect()).toMatchObject({ focusedText: "a@b.caé" });
  });

  it("hold back a simulator that has only just booted", async () => {
    const rig = await host({ state: "Shutdown" });
    const { states } = await daemonWith([{ name: "mini", address: (await rig.serve(UDID)).address }]);
    expect(await states()).toEqual({ [`${UDID}@mini`]: "offline" });
    await rig.boot(UDID);
    await expect.poll(states).toEqual({ [`${UDID}@mini`]: "booting" });
  });

  it("make one device of a phone, however many ways lead to it, and offer no input on it", async () => {
    const phones = makeIphoneRig();
    onTestFinished(phones.stop);
    const phone = phones.phone({ osVersion: "16.7" });
    const { udid } = phone;
    const rig = await host({ udid, physical: true });
    const { address } = await rig.serve(udid);
    const spare = await rig.serve(udid);
    const link = phones.usbmuxd.attach(phone);
    await phones.usbmuxd.start();
    const companions = [
      { name: "desk", address },
      { name: "spare", address: spare.address },
    ];
    const { daemon, devices, states } = await daemonWith(companions, phones.env);
    await expect
      .poll(devices)
      .toMatchObject([{ deviceId: udid, state: "booted", automation: { path: "idb_companion" } }]);

    const { sessionId: sessionUuid } = await daemon.call("daemon/acquireSession", { deviceId: udid });
    await expect(daemon.call("daemon/acquireSession", { deviceId: `${udid}@desk` })).rejects.toMatchObject({
      code: expect.stringMatching(/no_device|device_not_found/),
    });
    expect(await daemon.tool("launchApp", { sessionUuid, appId: SAMPLE })).toMatchObject({ success: true });
    expect(await rig.inspect(udid)).toMatchObject({ appId: SAMPLE });
    expect(JSON.stringify(await daemon.tool("describeDevice", { sessionUuid }))).toContain("USB");

    phones.usbmuxd.detach(link);
    const deviceId = `${udid}@desk`;
    await expect.poll(devices).toMatchObject([{ deviceId, kind: "iphone", host: "desk", osVersion: "26.4.1" }]);
    await expect(daemon.tool("listApps", { sessionUuid })).rejects.toMatchObject({ code: "device_lost" });
    expect(await daemon.tool("screenshot", { deviceId })).toMatchObject({ success: true });
    await expect(daemon.tool("tapAt", { deviceId, x: 1, y: 1 })).rejects.toMatchObject({ code: "unsupported" });

    phones.usbmuxd.attach(phone);
    await expect.poll(states).toEqual({ [udid]: "booted" });
  });

  it("do not give a simulator of this Mac a second id", async () => {
    const [here, image] = await Promise.all([host({}, { remote: false }), host()]);
    const env = { ...here.env, IDB_COMPANION: (await here.serve(UDID)).address };
    const { states } = await daemonWith([{ name: "image", address: (await image.serve(UDID)).address }], env);
    await expect.poll(states).toEqual({ [UDID]: "booted", [`${UDID}@image`]: "booted" });
  });

  it.each([
    [{ name: "a", address: "mini.local" }, "host:port"],
    [{ name: "a", address: "mini:99999" }, "host:port"],
    [{ name: "a@b", address: "mini:1" }, "letters"],
    [{ name: "a", address: "/tmp/c.sock", tls: true }, "TCP port only"],
  ])("are refused in config.json as %j", (companion, why) => {
    expect(iosConfig.safeParse({ companions: [companion] }).error.message).toContain(why);
  });
});

describeWith(["openssl"], "a companion with TLS", () => {
  it("is used only when its certificate is trusted", async () => {
    const rig = await host();
    const [key, caFile, both] = ["key.pem", "cert.pem", "both.pem"].map((name) => join(rig.folder, name));
    const request = "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=mini.test".split(" ");
    execFileSync("openssl", [...request, "-keyout", key, "-out", caFile], { stdio: "ignore" });
    writeFileSync(both, Buffer.concat([readFileSync(caFile), readFileSync(key)]));
    const serve = async () => (await rig.serve(UDID, { tlsCertificate: both })).address;
    const { daemon, states } = await daemonWith([
      { name: "trusted", address: await serve(), tls: { caFile, serverName: "mini.test" } },
      { name: "unknown", address: await serve(), tls: { serverName: "mini.test" } },
    ]);
    expect(await states()).toEqual({ [`${UDID}@trusted`]: "booted" });
    expect(await daemon.tool("snapshot")).toMatchObject({ success: true });
  });
});
