import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, it } from "vitest";
import { encodePng } from "../../../host/images/convert.js";
import { writeApk } from "../../rig/android/index.js";
import { ANDROID, describeTargets, IOS } from "../../rig/targets.js";
import { appId, cli, failure, handset, must, onTerminal, stateOf } from "./rig.js";

describeTargets(
  "device state and apps",
  (on) => {
    const state = () => stateOf(on);
    let capabilities: string[];

    function makeApp(id: string) {
      if (on.platform === "android") return writeApk(join(on.daemon.folder, `${id}.apk`), id, { codeBytes: 2e6 });
      const path = on.rig.makeApp(id);
      writeFileSync(join(path, "Made"), randomBytes(2e6));
      return path;
    }

    beforeAll(async () => {
      ({ capabilities } = await must(on, "describeDevice"));
      await must(on, "launchApp", { appId });
    });

    it("describes the device", async () => {
      const { platform, kind, screen } = await must(on, "describeDevice");
      expect([platform, kind]).toEqual([on.platform, on.kind]);
      expect(screen.pixelHeight).toBeGreaterThan(screen.pixelWidth);
    });

    it("sets the appearance, the text size and the status bar", async () => {
      await must(on, "setAppearance", { appearance: "dark" });
      await must(on, "setStatusBar", { time: "9:41", batteryLevel: 80 });
      const before = await state();
      expect(before).toMatchObject({ appearance: "dark", statusBar: { time: "9:41", batteryLevel: 80 } });
      await must(on, "setTextSize", { size: "accessibility-large" });
      await must(on, "setStatusBar", { clear: true });
      const { statusBar, textSize, settings } = await state();
      expect(statusBar).toEqual({});
      if (on.platform === "ios") expect(textSize).toBe("accessibility-large");
      else expect(Number(settings["system/font_scale"])).toBeGreaterThan(1);
    });

    it("adds media", async () => {
      const path = join(on.daemon.folder, "it's a beach.png");
      writeFileSync(path, await encodePng({ width: 2, height: 2, data: Buffer.alloc(16) }));
      await must(on, "addMedia", { paths: [path] });
      expect((await state()).media).toEqual([expect.stringContaining("beach")]);
    });

    it("changes the permissions of an installed app, and of no other", async () => {
      async function held() {
        if (on.platform === "ios") return (await state()).permissions[appId] ?? {};
        const { stdout } = await must(on, "openShell", { command: ["dumpsys", "package", appId] });
        const of = (name: string) => new RegExp(`${name}: granted=(\\w+)`).exec(stdout)?.[1];
        return { contacts: of("READ_CONTACTS"), microphone: of("RECORD_AUDIO"), camera: of("CAMERA") };
      }
      const both = (value: string) => ({ contacts: value, microphone: value });
      const android = (granted: string) => ({ ...both(granted), camera: "false" });
      const outcomes = [
        ["grant", { ios: both("granted"), android: android("true") }],
        ["reset", { ios: {}, android: android("false") }],
        ["grant", { ios: both("granted"), android: android("true") }],
        ["revoke", { ios: both("denied"), android: android("false") }],
      ];
      for (const [action, outcome] of outcomes) {
        await must(on, "setPermission", { appId, action, permissions: ["contacts", "microphone"] });
        expect(await held(), action).toEqual(outcome[on.platform]);
      }
      const absent = { appId: "com.example.absent", action: "grant", permissions: ["contacts"] };
      expect(await failure(on.tool("setPermission", absent))).toMatchObject({ code: "app_not_found" });
    });

    it("warns the app of memory", async () => {
      await must(on, "launchApp", { appId });
      await must(on, "memoryWarning", { appId });
      if (on.platform === "ios") expect((await state()).memoryWarnings).toBe(1);
      else expect((await must(on, "readLogs", { appId, text: "memory warning" })).entries).toHaveLength(1);
    });

    it.each([
      ["pushNotification", { appId, title: "Shipped" }, { notifications: [{ appId, title: "Shipped" }] }],
      ["clearKeychain", {}, { keychainResets: 1 }],
      ["focusWindow", {}, { focuses: 1 }],
    ])("does %s, or refuses it by name", async (tool, args, received) => {
      if (capabilities.includes(tool)) {
        await must(on, tool, args);
        expect(await state()).toMatchObject(received);
      } else {
        expect(await failure(on.tool(tool, args))).toEqual({
          code: "unsupported",
          error: expect.stringContaining(tool),
        });
      }
    });

    it("installs with progress on a terminal only, clears and uninstalls", async () => {
      const id = "com.example.made";
      const path = makeApp(id);
      const { shown, exited } = onTerminal(on, ["install", path]);
      expect(await exited).toBe(0);
      expect(shown()).toContain("\r\u001b[K");
      expect(shown()).toContain(`Installed ${id}`);
      expect(await cli(on, ["install", path])).toMatchObject({ stdout: `Updated ${id}`, stderr: "" });
      await must(on, "makeFolder", { appId: id, path: "mine" });
      await handset(on, "clear-data", id);
      expect(await failure(on.tool("listFiles", { appId: id, path: "mine" }))).toMatchObject({
        code: "file_not_found",
      });
      await handset(on, "uninstall", id);
      expect((await must(on, "listApps", { search: id })).apps).toEqual([]);
    });
  },
  { targets: [ANDROID, IOS] },
);
