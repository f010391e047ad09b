import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { parseCrash } from "../../../../daemon/drivers/ios/crashes/parse.js";
import { parseLogLine } from "../../../../daemon/drivers/ios/logs/parse.js";
import { formatAppleTime, parseAppleTime } from "../../../../daemon/drivers/ios/shared/apple-time.js";
import { describeBothWays, SAMPLE } from "./helpers.js";

const UDID = "11111111-2222-4333-8444-555555555555";

function plainReport(path: string, more = "") {
  return `Process:               Old App [4242]
Path:                  ${path}
Identifier:            com.example.old
Parent Process:        launchd_sim [400]

Date/Time:             2021-03-15 08:26:41.996 -0700
Exception Type:        EXC_BAD_ACCESS (SIGSEGV)
${more}`;
}

describeBothWays("logs and crashes", { devices: [{ udid: UDID }, {}] }, (mac, remote) => {
  const messages = async (args: object) => (await mac.tool("readLogs", args)).entries.map(({ message }) => message);

  it("are read between exact times, though the log tool takes whole seconds in another zone", async () => {
    const time = Date.UTC(2026, 0, 2, 3, 4, 5, 500);
    const at = (offset: number, level: "debug" | "error") => ({
      time: time + offset,
      level,
      message: `at ${offset}\n"✓"`,
    });
    await mac.rig.log(UDID, at(-1, "error"), at(0, "debug"), at(1700, "error"), at(1701, "error"));
    const span = { since: time, until: time + 1700 };
    expect((await mac.tool("readLogs", span)).entries).toMatchObject([at(0, "debug"), at(1700, "error")]);
    expect(await messages({ ...span, level: "warn" })).toEqual([at(1700, "error").message]);
  });

  it("are those of one app, whatever its name holds", async () => {
    await mac.tool("installApp", { path: mac.rig.makeApp("com.example.odd", 'A "b" \\ OR c') });
    await mac.rig.log(UDID, { process: "com.example.odd", message: "mine" }, { process: SAMPLE, message: "theirs" });
    expect(await messages({ appId: "com.example.odd" })).toEqual(["mine"]);
    expect(await mac.tool("readLogs", { appId: "com.example.none" })).toMatchObject({ code: "app_not_found" });
  });

  it.skipIf(remote)("tell apart two apps whose processes have one name", async () => {
    for (const appId of ["com.example.one", "com.example.two"]) {
      await mac.tool("installApp", { path: mac.rig.makeApp(appId, "Runner") });
      await mac.rig.log(UDID, { process: appId, message: appId });
    }
    expect(await messages({ appId: "com.example.two" })).toEqual(["com.example.two"]);
  });

  it("are followed", async () => {
    const wire = await mac.daemon.connect();
    await wire.call("daemon/subscribe", { topics: ["log"], deviceId: mac.deviceId, appId: SAMPLE });
    const next = async () => {
      await mac.rig.log(UDID, { message: "system" }, { process: SAMPLE, level: "debug", message: "live", pid: 7 });
      return wire.notifications[0]?.params.entry;
    };
    await expect.poll(next).toMatchObject({ message: "live", level: "debug", pid: 7 });
    wire.close();
  });

  it("are this simulator's alone, in both formats, and deleting spares the rest", async () => {
    const [, other] = mac.rig.deviceIds;
    const folder = await mac.rig.reportsFolder();
    await mac.tool("launchApp", { appId: SAMPLE });
    await mac.rig.crashApp(UDID, SAMPLE);
    const app = (udid: string) =>
      `/Users/USER/Library/Developer/CoreSimulator/Devices/${udid}/data/Old App.app/Old App`;
    const foreign = {
      "other.crash": plainReport(app(other)),
      "Simulator.crash": plainReport("/Applications/Simulator.app/Simulator", `Dispatch queue: queue.${UDID}`),
      "half.ips": '{"bug_type":"309"}\n{"procName":',
    };
    for (const [name, text] of Object.entries({ ...foreign, "old.crash": plainReport(app(UDID)) })) {
      writeFileSync(join(folder, name), text);
    }

    const { crashes } = await mac.tool("listCrashes");
    const old = { name: "old.crash", process: "Old App", pid: 4242, time: Date.UTC(2021, 2, 15, 15, 26, 41, 996) };
    expect(crashes).toHaveLength(2);
    expect(crashes).toContainEqual({ ...old, appId: "com.example.old", summary: "EXC_BAD_ACCESS (SIGSEGV)" });
    const [fresh] = (await mac.tool("listCrashes", { appId: SAMPLE })).crashes;
    expect(fresh).toMatchObject({ name: expect.stringMatching(/\.ips$/), summary: "EXC_CRASH (SIGABRT)" });
    expect(JSON.stringify(await mac.tool("readCrash", { name: fresh.name }))).toContain("Fatal error");
    for (const name of ["other.crash", "../DiagnosticReports/old.crash"]) {
      expect(await mac.tool("readCrash", { name }).catch((error) => error)).toMatchObject({
        code: expect.stringMatching(/file_not_found|invalid_params/),
      });
    }
    expect(await mac.tool("deleteCrashes", { appId: SAMPLE })).toMatchObject({ deleted: 1 });
    expect(await mac.tool("deleteCrashes", { all: true })).toMatchObject({ deleted: 1 });
    expect(readdirSync(folder).sort()).toEqual(Object.keys(foreign).sort());
  });
});

describe("the parsers of logs and crashes", () => {
  it.each([
    [{ coalitionName: `com.apple.CoreSimulator.SimDevice.${UDID}`, procPath: "/Volumes/VOLUME/*/SpringBoard" }, UDID],
    [
      { asi: { sim: [`CoreSimulator 802.6 - Device: iPhone SE (3rd generation) (${UDID}) - Runtime: iOS 15.4`] } },
      UDID,
    ],
    [{ procPath: "/Applications/Mail.app/Mail", threads: [{ queue: UDID }] }, undefined],
  ])("find the simulator of %j", (body, udid) => {
    const text = `{"timestamp":"2022-04-20 14:36:33.00 +0100"}\n${JSON.stringify(body)}`;
    expect(parseCrash(text)).toMatchObject({ udid, time: Date.UTC(2022, 3, 20, 13, 36, 33) });
  });

  it("take an entry with no level for information", () => {
    const line = '{"timestamp":"2026-01-01 00:00:00.000001+0530","eventMessage":"hi"}';
    expect(parseLogLine(line).entry).toEqual({ time: Date.UTC(2025, 11, 31, 18, 30), level: "info", message: "hi" });
  });

  it("read back every time that they write", () => {
    const seconds = fc.integer({ min: 1, max: 2 ** 32 });
    fc.assert(fc.property(seconds, (time) => parseAppleTime(formatAppleTime(time)) === time * 1000));
  });

  it("find nothing in what is neither", () => {
    const noise = fc.oneof(
      fc.string(),
      fc.json(),
      fc.tuple(fc.json(), fc.json()).map((parts) => parts.join("\n")),
    );
    fc.assert(fc.property(noise, (text) => parseCrash(text) === undefined && parseLogLine(text) === undefined));
  });
});
