import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, beforeEach, expect, it, onTestFinished } from "vitest";
import { parse } from "yaml";
import { startAndroidRig } from "../../rig/android/index.js";
import { startDaemon } from "../../rig/daemon.js";
import { startIosRig } from "../../rig/ios/index.js";
import { describeWith } from "../../rig/needs.js";
import { root } from "../../rig/paths.js";

const TIMEOUT_MS = 180_000;
const read = (path: string) => readFileSync(join(root, path), "utf8");
const app = { ...parse(read("assets/sample-app.yaml")), motion: { jitter: 0.2 } };

/** The arguments of each command that the README runs under its lease. */
function readmeCommands() {
  const lines = /^handset with .*\n([^`]+)```/m.exec(read("README.md"))[1].split("\n");
  return lines
    .map((line) => line.trim())
    .filter((line) => line.startsWith("handset "))
    .map((line) =>
      line
        .replace(/\s+#.*/, "")
        .match(/"[^"]*"|\S+/g)
        .slice(1)
        .map((word) => word.replaceAll('"', "")),
    );
}

for (const [platform, startRig, programs] of [
  ["android", startAndroidRig, ["adb"]],
  ["ios", startIosRig, []],
] as const) {
  describeWith([...programs], `the sample app in motion, on the ${platform} driver`, () => {
    let rig;
    let daemon;
    beforeAll(async () => {
      rig = await startRig({ app, devices: 2 });
      daemon = await startDaemon({ env: rig.env, config: rig.config });
    }, TIMEOUT_MS);
    afterAll(async () => {
      await daemon?.stop();
      await rig?.stop();
    });
    beforeEach(async () => {
      for (const deviceId of rig.deviceIds) await rig.forget(deviceId);
    });

    async function cli(args: string[], env = {}) {
      const { exitCode, stdout, stderr } = await daemon.cli(args, { env });
      expect(exitCode, `handset ${args.join(" ")}\n${stdout}\n${stderr}`).toBe(0);
      return stdout;
    }

    /** What each tap reached, by the devices' own record. */
    async function taps() {
      const inputs = (await Promise.all(rig.deviceIds.map((deviceId) => rig.received(deviceId)))).flat();
      return inputs.filter(({ type }) => type === "tap").map(({ outcome, target }) => outcome ?? target);
    }

    it("follows the README", { timeout: TIMEOUT_MS }, async () => {
      const env = { HANDSET_SESSION: await cli(["acquire", "--platform", platform]) };
      onTestFinished(() => cli(["release"], env));
      const printed = [];
      for (const args of readmeCommands()) printed.push(await cli(args, env));
      expect(await taps()).toEqual(["Email", "Password", "Sign in"]);
      expect(printed.join("\n")).toContain("Signed in as ada@example.com");
      expect(readFileSync(join(daemon.folder, "items.png")).toString("latin1", 1, 4)).toBe("PNG");
    });

    it("passes the sample plans, with every tap on its target", { timeout: TIMEOUT_MS }, async () => {
      await cli(["run", join(root, "examples/plans"), "--no-trace"]);
      const signIn = ["Email", "Password", "Sign in", "Item 24", "Add to basket"];
      expect((await taps()).sort()).toEqual([...signIn, "Share analytics", "Email", "Password"].sort());
    });
  });
}
