import { beforeEach, expect, it } from "vitest";
import { appId, askingApp } from "../rig/asking-app.js";
import { CONTRACT_TARGETS, describeTargets, VIRTUAL_IOS } from "../rig/targets.js";

const BRIEFLY = { searchUntil: { duration: 100 } };

describeTargets(
  "system alerts",
  (on) => {
    const isAndroid = on.platform === "android";
    const succeed = async (name, args?) => {
      const result = await on.tool(name, args);
      expect(result, result.error).toMatchObject({ success: true });
      return result;
    };
    const outline = async () => (await succeed("snapshot")).outline;
    const runPlan = (steps) => succeed("executePlan", { planContent: JSON.stringify({ name: "alerts", steps }) });
    beforeEach(() => succeed("launchApp", { appId, coldBoot: true }));

    it("reads a permission prompt, keeps taps from what it covers, and refuses it", async () => {
      await succeed("tapOn", { text: "Take a photo" });
      await succeed("waitFor", { text: "to use your camera" });
      const shown = await succeed("snapshot");
      expect(shown.outline).toMatch(/dialog.*button: Don’t allow/is);
      expect(shown.outline).toContain(isAndroid ? "permissioncontroller" : "com.apple.springboard");
      expect(shown.trouble).toBeUndefined();
      expect(await on.tool("tapOn", { text: "Write", ...BRIEFLY })).toMatchObject({
        code: "element_not_found",
        error: expect.stringContaining("answer it first"),
      });
      expect(await on.tool("waitFor", { text: "Write", state: "disappears" })).toMatchObject({
        warnings: [expect.stringContaining("may only hide")],
      });
      if (isAndroid) {
        expect(await on.tool("tapOn", { text: "Allow", ...BRIEFLY })).toMatchObject({
          code: "element_not_found",
          error: expect.stringMatching(/says the opposite.*"While using the app"/),
        });
      }
      // As people type it.
      await succeed("tapOn", { text: "Don't allow" });
      await succeed("waitFor", { text: "Camera: denied" });
    });

    it("answers one prompt after another in a plan, where Allow is also in the title and the refusal", async () => {
      await runPlan([
        { tool: "tapOn", text: "Find friends" },
        { tool: "tapOn", text: "Allow" },
        { tool: "tapOn", text: "While using" },
        { tool: "waitFor", text: "Contacts: granted, location: granted" },
      ]);
    });

    it("does not answer the next prompt by a ref from the one before", async () => {
      await succeed("tapOn", { text: "Share" });
      const ref = /(e\d+) button: Allow$/m.exec(await outline())[1];
      await succeed("tapOn", { ref });
      expect(await on.tool("tapOn", { ref })).toMatchObject({ code: "stale_ref" });
      // On iOS the prompt is still there when its app has been started again.
      if (!isAndroid) await succeed("launchApp", { appId, coldBoot: true });
      await succeed("tapOn", { text: "Don’t allow" });
      await succeed("waitFor", { text: "Calendar: granted, photos: denied" });
    });

    if (!isAndroid) return;

    it("reads the dialog of an app that does not respond, and waits for the app", async () => {
      await succeed("tapOn", { text: "Hang" });
      await succeed("waitFor", { text: "isn't responding" });
      expect(await succeed("snapshot")).toMatchObject({ trouble: { kind: "not_responding" } });
      await succeed("tapOn", { text: "Wait" });
      expect(await outline()).toContain("Take a photo");
    });

    it("reads the dialog of a crash, and closes it", async () => {
      await succeed("tapOn", { text: "Break" });
      await succeed("waitFor", { text: "keeps stopping" });
      const closed = await succeed("tapOn", { text: "Close app", report: "snapshot" });
      expect(closed.outline).not.toContain("Close app");
      expect(closed.trouble).toBeUndefined();
    });

    it.each(["Break", "Hang"])("closes the dialog that follows %s in a plan, and goes on", async (text) => {
      await runPlan([
        { tool: "tapOn", text },
        { tool: "waitFor", text: "Close app" },
        { tool: "tapOn", text: "Close app" },
        { tool: "launchApp", appId },
        { tool: "waitFor", text: "Take a photo" },
      ]);
    });
  },
  { targets: [...CONTRACT_TARGETS, VIRTUAL_IOS], app: askingApp },
);
