import { afterAll, afterEach, beforeAll, expect, it } from "vitest";
import { startAndroidRig } from "../../rig/android/index.js";
import { appId, askingApp } from "../../rig/asking-app.js";
import { startDaemon } from "../../rig/daemon.js";
import { describeWith } from "../../rig/needs.js";
import { leaseOn } from "./lease.js";

describeWith(["adb"], "Android's own ways with its state", () => {
  let rig;
  let daemon;
  let emulator;
  let phone;
  const shell = (deviceId, line) => daemon.tool("openShell", { deviceId, command: line.split(" ") });
  const settings = async (deviceId) => (await rig.state(deviceId)).settings;
  const untilBooted = (deviceId) => expect.poll(() => daemon.tool("getNetwork", { deviceId }), { timeout: 20_000 });

  beforeAll(async () => {
    rig = await startAndroidRig({ app: askingApp, fastPath: false, devices: [{}, { kind: "phone", apiLevel: 31 }] });
    [emulator, phone] = rig.deviceIds;
    daemon = await startDaemon({ env: rig.env, config: rig.config });
  });
  afterEach(() => rig.fault(emulator, { setsLocaleBy: null, commands: null, noTelephony: null }));
  afterAll(() => daemon?.stop().finally(() => rig.stop()));

  it("never cuts the network by which adb reaches a phone, and refuses what only an emulator can", async () => {
    const lease = await leaseOn({ daemon, deviceId: phone });
    const before = await settings(phone);
    const cutsOff = { code: "unsupported", error: expect.stringContaining("Connect it by USB") };
    expect(await lease.tool("setOffline", { offline: true })).toMatchObject(cutsOff);
    expect(await lease.tool("setAirplaneMode", { state: "toggle" })).toMatchObject(cutsOff);
    await lease.succeed("setAirplaneMode", { state: "off" });
    expect(await lease.tool("biometric", { action: "enroll" })).toMatchObject({ code: "unsupported" });
    expect((await lease.tool("setLocale", { locale: "fr-FR", appId })).error).toContain("from Android 13");
    await lease.release();
    expect(await settings(phone)).toEqual(before);
  });

  it("goes offline without a SIM, but not past a radio that stays on", async () => {
    const lease = await leaseOn({ daemon, deviceId: emulator });
    await rig.fault(emulator, { noTelephony: true });
    expect(await lease.succeed("setOffline", { offline: true })).toMatchObject({ online: false });
    await rig.fault(emulator, { noTelephony: null, commands: [{ match: "svc data", exitCode: 1, stderr: "No" }] });
    expect(await lease.tool("setOffline", { offline: true })).toMatchObject({ code: "action_failed" });
  });

  it("leaves mobile data off where the lease found it off, by the setting of the SIM in use", async () => {
    await shell(emulator, "settings put global multi_sim_data_call 2");
    await shell(emulator, "settings put global mobile_data2 0");
    const lease = await leaseOn({ daemon, deviceId: emulator });
    await lease.succeed("setOffline", { offline: true });
    expect(await lease.succeed("setOffline", { offline: false })).toMatchObject({ wifi: true, mobileData: false });
  });

  it("keeps what was set without a lease, and gives it back after one", async () => {
    await daemon.tool("setProxy", { deviceId: emulator, proxy: "mine.test:8080" });
    const lease = await leaseOn({ daemon, deviceId: emulator });
    await lease.succeed("setProxy", { clear: true });
    expect(await settings(emulator)).toMatchObject({ "global/global_http_proxy_host": "" });
    await lease.release();
    expect(await daemon.tool("getNetwork", { deviceId: emulator })).toMatchObject({ proxy: "mine.test:8080" });
    await daemon.tool("setProxy", { deviceId: emulator, clear: true });
  });

  it("gives the device's reason for a port that it cannot take", async () => {
    const refused = await daemon.tool("reversePort", { deviceId: emulator, devicePort: 80, hostPort: rig.port });
    expect(refused).toMatchObject({ code: "action_failed", error: expect.stringContaining("Permission denied") });
  });

  it("sets the device's language by what the image has, and never loses a list of them", async () => {
    const lease = await leaseOn({ daemon, deviceId: emulator });
    const set = (locale) => lease.tool("setLocale", { locale });
    expect(await set("fr-FR")).toMatchObject({ code: "unsupported", error: expect.stringContaining("Give appId") });
    await rig.fault(emulator, { setsLocaleBy: "command" });
    expect(await set("tlh")).toMatchObject({ code: "invalid_params" });
    await rig.fault(emulator, { setsLocaleBy: "app" });
    expect(await set("fr-FR")).toMatchObject({ success: true });
    await lease.release();
    expect(await daemon.tool("getLocale", { deviceId: emulator })).toMatchObject({ locale: "en-US" });
    await shell(emulator, "settings put system system_locales en-US,de-DE");
    await expect(daemon.tool("setLocale", { deviceId: emulator, locale: "fr-FR" })).rejects.toThrow("en-US, de-DE");
  });

  it("leaves its owner's screen lock alone, though the PIN is the one that handset uses", async () => {
    const lease = await leaseOn({ daemon, deviceId: emulator });
    await rig.lock(emulator, { pin: "1111" });
    expect((await lease.tool("biometric", { action: "enroll" })).error).toContain("a screen lock of its own");
    await rig.lock(emulator, { pin: "1111", finger: "42" });
    expect(await lease.tool("biometric", { action: "unenroll" })).toMatchObject({ code: "unsupported" });
    await rig.play(emulator, "launch", appId);
    await rig.play(emulator, "apps.front.run", [{ authenticate: "Who is it?" }]);
    expect((await lease.tool("biometric", { action: "match" })).error).toContain("Android rejected the finger");
    await lease.release();
    expect(await rig.state(emulator)).toMatchObject({ pin: "1111" });
  });

  it("does not say that it ended an app which Android keeps alive", async () => {
    await rig.play(emulator, "launch", appId);
    await rig.fault(emulator, { foregroundServices: [appId] });
    const killing = daemon.tool("killApp", { deviceId: emulator, appId }, { timeoutMs: 1500 });
    await expect(killing).rejects.toMatchObject({ code: "timeout" });
  });

  it("undoes a change once a device that was away when its lease ended is back", async () => {
    const lease = await leaseOn({ daemon, deviceId: emulator });
    await lease.succeed("setAirplaneMode", { state: "on" });
    await rig.connect(emulator, "unplugged");
    await lease.release();
    await daemon.restart("SIGKILL");
    expect(await settings(emulator)).toMatchObject({ "global/airplane_mode_on": "1" });
    await rig.connect(emulator, "device");
    await untilBooted(emulator).toMatchObject({ airplaneMode: false, online: true });
  });

  it("tries again after the next lease when undoing failed, and at shutdown", async () => {
    const first = await leaseOn({ daemon, deviceId: emulator });
    await first.succeed("setProxy", { proxy: "first.test:1" });
    await rig.fault(emulator, { commands: [{ match: "http_proxy", exitCode: 1, times: 1 }] });
    await first.release();
    const second = await leaseOn({ daemon, deviceId: emulator });
    expect(await second.succeed("getNetwork")).toMatchObject({ proxy: "first.test:1" });
    await second.succeed("setProxy", { proxy: "second.test:2" });
    await daemon.kill("SIGTERM");
    expect(await settings(emulator)).toMatchObject({ "global/global_http_proxy_host": "" });
    await daemon.start();
  });
});
