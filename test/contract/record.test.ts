import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, it } from "vitest";
import { CHECKS } from "../../client/cli/selftest/index.js";
import { startAndroidRig } from "../rig/android/index.js";
import { startDaemon } from "../rig/daemon.js";
import { NEWEST } from "../rig/ios/generation.js";
import { startIosRig } from "../rig/ios/index.js";
import { describeWith } from "../rig/needs.js";
import { outcomesOf, replay } from "../rig/replay/index.js";
import { NEWEST_IOS, SMALL_ANDROID_SCREEN as screen } from "../rig/targets.js";
import { isBeyond } from "./skips.js";

const app = { appId: "org.planted.diary", name: "PlantedDiary", screens: { start: { elements: [{ text: "Dear" }] } } };
const CLIPBOARD = "planted password";

const DOUBLES = [
  {
    name: "the Android double",
    programs: ["adb"],
    async start() {
      // Settings has rows with these words, so they stand for names that it shows.
      const commands = [
        { match: "get global device_name", stdout: "Wallpaper\n" },
        { match: "dumpsys account", stdout: "    Account {name=Bluetooth, type=com.example}\n" },
      ];
      const properties = { "ro.serialno": "PLANTED0042", "persist.owner": "planted" };
      const device = { avd: "Planted_Avd", apiLevel: 28, serverInstalled: false, properties, faults: { commands } };
      const rig = await startAndroidRig({ app, devices: [{ ...device, screen }] });
      await rig.play(rig.deviceId, "apps.front.run", [{ copy: CLIPBOARD }]);
      return { rig, secrets: ["Wallpaper", "Bluetooth", Buffer.from(CLIPBOARD).toString("base64")] };
    },
  },
  {
    name: "the Android double as a phone, without the on-device server",
    programs: ["adb"],
    async start() {
      const devices = [{ kind: "phone", screen, properties: { "ro.serialno": "PLANTED0042" } }];
      return { rig: await startAndroidRig({ app, devices }), secrets: [] };
    },
  },
  {
    name: "the iOS double",
    programs: [],
    contract: NEWEST_IOS,
    async start() {
      const devices = [
        { name: "Planted phone", model: "iPhone SE (3rd generation)" },
        { name: "Planted spare", state: "Shutdown" },
      ];
      const rig = await startIosRig({ ...NEWEST, app, devices });
      return { rig, secrets: [rig.deviceIds[1], "Favorites"] };
    },
  },
];

for (const double of DOUBLES) {
  describeWith(double.programs, `a recording of ${double.name}`, () => {
    let rig;
    let daemon;
    let secrets: string[];
    let report;
    let path: string;
    const read = () => JSON.parse(readFileSync(path, "utf8"));
    const withChecks = (count: number, file = read()) => ({ ...file, checks: file.checks.slice(0, count) });

    beforeAll(async () => {
      ({ rig, secrets } = await double.start());
      daemon = await startDaemon({ env: rig.env, config: rig.config });
      // The device has been met and used before the recording begins.
      const { deviceId } = rig;
      await daemon.tool("launchApp", { deviceId, appId: app.appId });
      await daemon.tool("observe", { deviceId });
      if (rig.simulators) await daemon.tool("clipboard", { deviceId, action: "copy", text: CLIPBOARD });
      path = join(daemon.folder, "run.json");
      const { stdout, stderr } = await daemon.cli(["selftest", "--device", deviceId, "--record", "run.json", "--json"]);
      report = JSON.parse(stdout || `"${stderr}"`);
    }, 600_000);
    afterAll(async () => {
      await daemon?.stop();
      await rig?.stop();
    });

    if (double.contract) {
      it.for(CHECKS.filter(({ appliesTo }) => !appliesTo))("shows that the driver $name", ({ name }, { skip }) => {
        const { status, reason } = report.checks.find((check) => check.name === name);
        if (status === "skipped" && isBeyond(double.contract, name)) skip(reason);
        expect({ status, reason }).toEqual({ status: "passed" });
      });
    }

    it("is private, and holds no name, serial, other app, clipboard text or picture", () => {
      expect(report.checks.filter(({ status }) => status === "failed")).toEqual([]);
      expect(statSync(path).mode & 0o777).toBe(0o600);
      const text = readFileSync(path, "utf8").toLowerCase();
      const planted = ["planted", rig.deviceId, daemon.folder, "iVBORw0KGgo", ...secrets];
      expect(planted.filter((each) => text.includes(each.toLowerCase()))).toEqual([]);
      expect(read().exchanges.find(({ answer }) => answer?.picture).answer.picture).toEqual({
        format: "png",
        width: expect.any(Number),
        height: expect.any(Number),
      });
    });

    it("gives the same report on a fresh daemon", { timeout: 600_000 }, async () => {
      const { checks, device, unanswered } = await replay(read());
      expect(unanswered).toEqual([]);
      const timeless = ({ durationMs: _, ...check }) => check;
      expect(checks.map(timeless)).toEqual(report.checks.map(timeless));
      const { automation: _, ...facts } = report.device;
      expect(device).toMatchObject(facts);
    });

    it("gives another report when an answer is changed, and names a request that it cannot answer", async () => {
      const file = withChecks(4);
      for (const { answer } of file.exchanges) if (answer?.picture) answer.picture.height = 500;
      file.exchanges = file.exchanges.map((each) =>
        /listapps|pm list packages.* -s/.test(each.request) ? { ...each, request: "another" } : each,
      );
      const { checks, unanswered } = await replay(file, { patienceMs: 500 });
      expect(outcomesOf(checks).map(({ status }) => status)).toEqual(["passed", "failed", "passed", "failed"]);
      expect(unanswered).toContainEqual(expect.stringMatching(/listapps|pm list packages/));
    });
  });
}
