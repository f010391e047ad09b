import { once } from "node:events";
import { createServer } from "node:net";
import { beforeEach, expect, it, onTestFinished } from "vitest";
import { appId, askingApp } from "../../rig/asking-app.js";
import { describeTargets } from "../../rig/targets.js";
import { leaseOn } from "./lease.js";

/** A server of the test's own, which greets whoever connects. */
async function greeter() {
  const server = createServer((socket) => socket.on("error", () => {}).end("hello from the host"));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  return { port: server.address().port, close: () => once(server.close(), "close") };
}

describeTargets(
  "device operations",
  (on) => {
    const isSimulator = on.kind === "simulator";
    let lease;
    beforeEach(async () => {
      lease = await leaseOn(on);
      await lease.succeed("launchApp", { appId, coldBoot: true });
    });

    it.runIf(isSimulator)("refuses by name to change the network that is the Mac's", async () => {
      for (const [tool, args, capability] of [
        ["setOffline", { offline: true }, "setRadios"],
        ["setAirplaneMode", { state: "on" }, "setAirplaneMode"],
        ["setProxy", { proxy: "localhost:8888" }, "setProxy"],
      ]) {
        expect(await lease.tool(tool, args)).toMatchObject({ code: "unsupported", capability });
      }
      const { port } = await greeter();
      expect(await lease.succeed("reversePort", { devicePort: port })).toMatchObject({ address: `localhost:${port}` });
      expect(await lease.tool("reversePort", { devicePort: 8081, hostPort: port })).toMatchObject({
        code: "unsupported",
        error: expect.stringContaining(`localhost:${port}`),
      });
    });

    it.skipIf(isSimulator)("goes offline and online, and leaves the network as the lease found it", async () => {
      const before = await lease.succeed("getNetwork");
      expect(await lease.succeed("setOffline", { offline: true })).toMatchObject({ online: false, wifi: false });
      expect(await lease.succeed("setAirplaneMode", { state: "toggle" })).toMatchObject({ airplaneMode: true });
      expect(await lease.succeed("setOffline", { offline: false })).toMatchObject({
        online: true,
        airplaneMode: false,
      });
      expect(await lease.succeed("setAirplaneMode", { state: "on" })).toMatchObject({ online: false });
      await lease.succeed("setProxy", { proxy: "proxy.test:8888" });
      await lease.succeed("setProxy", { proxy: "other.test:3128" });
      expect(await lease.succeed("getNetwork")).toMatchObject({ proxy: "other.test:3128" });
      await lease.release();
      expect(await on.tool("getNetwork")).toEqual(before);
    });

    it.skipIf(isSimulator)("leads a port to a server here, and warns when there is none", async () => {
      const { port, close } = await greeter();
      expect(await lease.succeed("reversePort", { devicePort: 8081, hostPort: port })).not.toHaveProperty("warning");
      if (on.rig) expect(await on.rig.dial(on.deviceId, 8081)).toBe("hello from the host");
      await close();
      expect(await lease.succeed("reversePort", { devicePort: port })).toMatchObject({
        hostPort: port,
        warning: expect.stringContaining("Nothing listens"),
      });
      expect(await lease.succeed("removeReversePort", { devicePort: port })).toMatchObject({ wasReversed: true });
      expect(await lease.succeed("removeReversePort", { devicePort: port })).toMatchObject({ wasReversed: false });
      expect((await lease.succeed("getNetwork")).reversed).toEqual([{ devicePort: 8081, hostPort: port }]);
      await lease.release();
      expect((await on.tool("getNetwork")).reversed).toEqual([]);
    });

    it("enrolls a face or finger for the lease, and answers an app's prompt", async () => {
      expect(await lease.tool("biometric", { action: "match" })).toMatchObject({ code: "action_failed" });
      await lease.succeed("biometric", { action: "enrol" });
      await lease.succeed("launchApp", { appId });
      await lease.succeed("tapOn", { text: "Unlock" });
      expect(await lease.succeed("biometric", { action: "fail" })).toMatchObject({ confirmed: !isSimulator });
      await lease.succeed("waitFor", { text: "Show that it is you" });
      await lease.succeed("biometric", { action: "match" });
      await lease.succeed("waitFor", { text: "Lock: matched" });
      await lease.release();
      await on.tool("tapOn", { text: "Unlock" });
      expect(await on.tool("waitFor", { text: "Lock: unavailable" })).toMatchObject({ success: true });
      if (on.kind === "emulator") expect((await on.rig.state(on.deviceId)).pin).toBeUndefined();
    });

    it("sets the language of the device and of an app, and puts both back", async () => {
      if (on.kind === "emulator") await on.rig.fault(on.deviceId, { setsLocaleBy: "command" });
      if (isSimulator) {
        await on.rig.setGlobalDefault(on.deviceId, "AppleLanguages", ["en-GB", "cy-GB"]);
        await on.rig.setGlobalDefault(on.deviceId, "AppleLocale", "en_GB@rg=chzzzz");
      }
      const before = await lease.succeed("getLocale");
      expect(await lease.succeed("setLocale", { locale: "zh_hans_cn" })).toMatchObject({ locale: "zh-Hans-CN" });
      if (isSimulator) expect(await on.rig.globalDefault(on.deviceId, "AppleLocale")).toBe("zh-Hans_CN");
      await lease.succeed("setLocale", { locale: "ja-JP", appId });
      await lease.succeed("setLocale", { appId, clear: true });
      expect((await lease.succeed("getLocale", { appId })).languages).toEqual([]);
      await lease.succeed("setLocale", { locale: "fr", appId });
      expect(await lease.succeed("getLocale", { appId })).toMatchObject({ locale: "fr" });
      expect(await lease.succeed("getLocale")).toMatchObject({ locale: "zh-Hans-CN" });
      expect(await lease.tool("setLocale", { locale: "fr", appId: "no.such" })).toMatchObject({
        code: "app_not_found",
      });
      await lease.release();
      expect(await on.tool("getLocale")).toEqual(before);
      expect((await on.tool("getLocale", { appId })).languages).toEqual([]);
      if (isSimulator) expect(await on.rig.globalDefault(on.deviceId, "AppleLocale")).toBe("en_GB@rg=chzzzz");
    });

    it("ends an app in the background, as the system would", async () => {
      await lease.succeed("tapOn", { text: "Write" });
      expect(await lease.succeed("killApp", { appId })).toMatchObject({ wasRunning: true, wasInFront: true });
      expect(await lease.succeed("killApp", { appId })).toMatchObject({ wasRunning: false, wasInFront: false });
      expect(await lease.tool("killApp", { appId: "no.such" })).toMatchObject({ code: "app_not_found" });
      const { outline, trouble } = await lease.succeed("launchApp", { appId, report: "snapshot" });
      expect(trouble).toBeUndefined();
      if (!isSimulator) expect(outline).toContain("Draft");
    });

    it("presses the keys of a remote control", async () => {
      const codes = { virtual: [], emulator: [22, 23], simulator: [79, 40] }[on.kind];
      expect((await lease.succeed("pressKey", { key: "dpad_right" })).keyCode).toBe(codes[0]);
      expect((await lease.succeed("pressKey", { key: "dpad_center" })).keyCode).toBe(codes[1]);
      expect(await lease.tool("pressKey", { key: "media_play_pause" })).toMatchObject(
        isSimulator ? { code: "unsupported", error: expect.stringContaining("media_play_pause") } : { success: true },
      );
    });

    it("presses a key several times in one call", async () => {
      await lease.succeed("tapOn", { text: "Write" });
      await lease.succeed("inputText", { field: { text: "Title" }, text: "abcdef" });
      expect((await lease.succeed("pressKey", { key: "backspace", times: 4, report: "snapshot" })).outline).toMatch(
        /= ab\b/,
      );
    });

    it("reads the appearance", async () => {
      expect(await lease.succeed("getAppearance")).toMatchObject({ appearance: "light" });
      await lease.succeed("setAppearance", { appearance: "dark" });
      if (on.kind === "emulator") await on.rig.fault(on.deviceId, { nightMode: "auto" });
      expect(await lease.succeed("getAppearance")).toMatchObject({ appearance: "dark" });
    });

    it("takes the permissions that only Android has, and refuses them elsewhere", async () => {
      const grant = (names) => lease.tool("setPermission", { appId, action: "grant", ...names });
      const outcome = isSimulator ? { code: "unsupported" } : { success: true };
      expect(await grant({ permissions: ["phone"] })).toMatchObject(outcome);
      expect(await grant({ androidPermissions: ["android.permission.CAMERA"] })).toMatchObject(outcome);
      if (on.kind !== "emulator") return;
      await lease.succeed("waitFor", { text: "Camera: granted" });
      expect((await grant({ androidPermissions: ["a.b.NONE"] })).error).toContain("does not request a.b.NONE");
    });

    it.skipIf(on.kind === "virtual")("undoes a lease's changes after the daemon was killed", async () => {
      const location = async () => (await on.rig.state(on.deviceId)).location?.latitude;
      await lease.succeed("setLocation", { latitude: 48.85, longitude: 2.29 });
      await lease.succeed("setLocale", { locale: "de-DE", appId });
      if (!isSimulator) await lease.succeed("setAirplaneMode", { state: "on" });
      await on.daemon.restart("SIGKILL");
      // The lease lives on, and so does what it set.
      expect(await lease.succeed("getLocale", { appId })).toMatchObject({ locale: "de-DE" });
      expect(await location()).toBe(48.85);
      await lease.release();
      expect((await on.tool("getLocale", { appId })).languages).toEqual([]);
      expect(await location()).not.toBe(48.85);
      expect((await on.tool("getNetwork")).airplaneMode).toBeFalsy();
    });
  },
  { app: askingApp },
);
