import { beforeEach, expect, it } from "vitest";
import { startDaemon } from "../../rig/daemon.js";
import { startIosRig } from "../../rig/ios/index.js";
import { refIn } from "../../rig/screens.js";
import { ANDROID, ANDROID_WITHOUT_SERVER, describeTargets, IOS } from "../../rig/targets.js";

/** A companion that marks no focus and no placeholders, on a simulator with a French keyboard and unread bars. */
const AWKWARD_IOS = {
  ...IOS,
  name: "the iOS driver with an old companion",
  async start() {
    const devices = [{ childlessBars: true, keyboards: ["fr_FR@sw=AZERTY-French;hw=Automatic"] }];
    const rig = await startIosRig({ companion: "1.1.8", xcode: "16.4", devices });
    const daemon = await startDaemon({ env: rig.env, config: rig.config });
    return { daemon, deviceId: rig.deviceId, stop: () => daemon.stop().finally(() => rig.stop()) };
  },
};

describeTargets(
  "the screen and input tools",
  (on) => {
    async function must(name: string, args = {}) {
      const result = await on.tool(name, args);
      expect(result.error).toBeUndefined();
      return result;
    }
    const open = async (page: string) =>
      (await must("openLink", { url: `handset-sample://${page}`, report: "snapshot" })).outline;
    beforeEach(async () => void (await must("launchApp", { appId: "dev.handset.sample", coldBoot: true })));

    it("sign in by refs, without telling the password", async () => {
      const { outline } = await must("snapshot");
      const [email, password] = ["email", "password"].map((id) => new RegExp(`(e\\d+) \\w+ #${id}`).exec(outline)[1]);
      expect(await must("inputText", { field: { ref: email }, text: "ada@example.com" })).toMatchObject({
        verified: true,
      });
      await must("tapOn", { ref: password });
      expect(await must("inputText", { text: "handset" })).not.toHaveProperty("text");
      const after = await must("tapOn", { ref: refIn(outline, "Sign in"), report: "diff" });
      expect(after.diff).toContain("Signed in as ada@example.com");
    });

    it("type awkward text exactly, or refuse it whole", async () => {
      await open("feedback");
      await must("tapOn", { elementId: "message" });
      const ascii = `"it's" 100%s $(id) \`x\` \\n &|;`;
      expect(await must("inputText", { text: ascii })).toMatchObject({ verified: true });
      const result = await on.tool("inputText", { text: "déjà\n日本語 👍🏽", clear: true }).catch((refusal) => refusal);
      expect(result).toMatchObject(
        on.name === ANDROID_WITHOUT_SERVER.name ? { code: "unsupported" } : { verified: true },
      );
    });

    it("wait for the keyboard to uncover a button", async () => {
      await open("feedback");
      await must("inputText", { field: { elementId: "message" }, text: "hi" });
      expect(await on.tool("tapOn", { text: "Send", searchUntil: { duration: 0 } })).toMatchObject({
        reason: "covered",
      });
      await must("keyboard", { action: "close" });
      expect((await must("tapOn", { text: "Send", report: "diff" })).diff).toContain("Thank you");
    });

    it("scroll to a row, refuse the ref of one that left, and come back by the bar", async () => {
      const first = /(e\d+) button: Item 1\b/.exec(await open("items"))[1];
      const { ref } = await must("swipeOn", { direction: "up", lookFor: { text: "Item 24" } });
      expect(await on.tool("tapOn", { ref: first })).toMatchObject({ code: "stale_ref" });
      const { outline } = await must("tapOn", { ref, report: "snapshot" });
      expect(outline).toMatch(/: Item 24$/m);
      expect((await must("tapOn", { ref: refIn(outline, "Back"), report: "snapshot" })).outline).toContain(
        `${ref} button: Item 24`,
      );
    });

    it("toggle a switch, and tell of a crash", async () => {
      await open("settings");
      expect((await must("tapOn", { text: "Share analytics", report: "diff" })).diff).toMatch(/~ e\d+ switch on/);
      await open("trouble");
      expect(await must("tapOn", { text: "Crash", report: "snapshot" })).toMatchObject({
        trouble: { kind: "crashed" },
      });
    });
  },
  { targets: [ANDROID, ANDROID_WITHOUT_SERVER, IOS, AWKWARD_IOS] },
);
