import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { parseSyslogEntry } from "../../../../../daemon/drivers/ios/logs/syslog.js";
import { startDaemon } from "../../../../rig/daemon.js";
import { addDiagnostics } from "../../../../rig/iphone/diagnostics.js";
import { makeIphoneRig } from "../../../../rig/iphone/index.js";
import { describeWith } from "../../../../rig/needs.js";

const appId = "com.example.shop";

function report(name: string, bundleID: string, captureTime: string) {
  const body = {
    captureTime,
    pid: 412,
    procName: name,
    exception: { type: "EXC_CRASH", signal: "SIGABRT" },
    note: "é".repeat(900),
  };
  return `${JSON.stringify({ bug_type: "309", bundleID, timestamp: captureTime })}\n${JSON.stringify(body)}`;
}
const SHOP = report("My Shop", appId, "2026-03-01 14:30:00.00 +0100");

async function startPhone() {
  const rig = makeIphoneRig();
  const phone = rig.phone();
  phone.lockdownd.domains[""].TimeZoneOffsetFromUTC = -7 * 3600;
  rig.usbmuxd.attach(phone);
  await rig.usbmuxd.start();
  return { rig, udid: phone.udid, phone: addDiagnostics(phone.lockdownd) };
}

describe("a phone's log and crash reports", () => {
  let [rig, udid, phone, daemon] = [];
  const sessionUuid = "agent";
  const tool = (name: string, args = {}) => daemon.tool(name, { sessionUuid, ...args });
  const acquire = () => daemon.call("daemon/acquireSession", { sessionId: sessionUuid, deviceId: udid });
  beforeAll(async () => {
    ({ rig, udid, phone } = await startPhone());
    phone.executables[appId] = "My Shop";
    daemon = await startDaemon(rig);
    await acquire();
  });
  afterAll(async () => {
    await daemon?.stop();
    await rig.stop();
  });

  it("keeps the log from a launch on, says what it lacks, and forgets it with the lease", async () => {
    await tool("launchApp", { appId: "com.apple.mobilesafari" });
    await expect.poll(() => phone.relays.size).toBe(1);
    const time = Date.now() - 5000;
    const message = "naïve \\M-x 😀\u00a0\nMar  1 00:00:00 iPhone other[1] <Error>: second line";
    phone.log("My Shop(UIKitCore)[412]", "Error", message, time);
    phone.log("My Shop Widget[413]", "Notice", "not the app");
    await expect.poll(async () => (await tool("readLogs")).entries).toHaveLength(2);
    expect(await tool("readLogs", { appId })).toEqual({
      success: true,
      entries: [
        {
          time: time - (time % 1000) + 999,
          level: "error",
          message,
          process: "My Shop",
          tag: "My Shop(UIKitCore)",
          pid: 412,
        },
      ],
    });
    expect((await tool("readLogs", { since: 0 })).warnings).toEqual([expect.stringContaining("are missing")]);
    expect(await tool("readLogs", { appId: "com.example.none" })).toMatchObject({ code: "app_not_found" });

    await daemon.call("daemon/releaseSession", { sessionId: sessionUuid });
    await expect.poll(() => phone.relays.size).toBe(0);
    await acquire();
    expect(await tool("readLogs")).toMatchObject({ entries: [], warnings: [expect.any(String)] });
  });

  it("follows one app, and says when the phone stops sending", async () => {
    const before = phone.relays.size;
    const watcher = await daemon.connect();
    await watcher.call("daemon/subscribe", { topics: ["log"], deviceId: udid, appId });
    await expect.poll(() => phone.relays.size).toBe(before + 1);
    phone.log("kernel[0]", "Notice", "other");
    phone.log("My Shop[412]", "Fault", "mine");
    const told = () => watcher.notifications.map(({ params }) => params.entry?.message ?? params.code);
    await expect.poll(told).toEqual(["mine"]);
    for (const socket of phone.relays) socket.destroy();
    await expect.poll(told).toEqual(["mine", "device_not_ready"]);
  });

  it("lists and reads crashes without deleting any, and deletes only those asked for", async () => {
    const header = JSON.stringify({ bug_type: "109", timestamp: "2020-01-01 00:00:00.00 +0000" });
    const plain = "Process: Old [7]\nIdentifier: com.example.old\nDate/Time: 2020-01-01 00:00:00.0000 +0000\n";
    phone.writeReport("My Shop-1.ips", SHOP);
    phone.writeReport("Retired/Old-1.ips", `${header}\n${plain}`);
    phone.writeReport("JetsamEvent-1.ips", `${header.replace("109", "298")}\n{"largestProcess":"My Shop"}`);
    expect((await tool("listCrashes")).crashes).toMatchObject([
      { name: "My Shop-1.ips", appId, time: Date.UTC(2026, 2, 1, 13, 30), summary: "EXC_CRASH (SIGABRT)" },
      { name: "Old-1.ips", appId: "com.example.old" },
    ]);
    expect((await tool("readCrash", { appId })).report).toBe(SHOP);
    expect(await tool("readCrash", { name: "../My Shop-1.ips" })).toMatchObject({ code: "file_not_found" });
    expect(phone.reports.size).toBe(3);
    expect(await tool("deleteCrashes", { appId: "com.example.old" })).toMatchObject({ deleted: 1 });
    expect([...phone.reports.keys()]).toEqual(["My Shop-1.ips", "JetsamEvent-1.ips"]);
  });

  it("dates an entry across the new year, and keeps a line that has no head", () => {
    const now = Date.UTC(2027, 0, 1, 0, 0, 1);
    expect(parseSyslogEntry("Dec 31 23:59:59 iPhone a[1] <Notice>: x\n", now, 0).time).toBe(now - 1001);
    expect(parseSyslogEntry("=== dropped ===\n", now, 0)).toEqual({
      time: now,
      level: "info",
      message: "=== dropped ===",
    });
  });
});

describeWith(["idevice_id"], "the double's log and crash reports, to libimobiledevice's tools", () => {
  it("gives idevicesyslog its entries and idevicecrashreport its files", async () => {
    const { rig, udid, phone } = await startPhone();
    const syslog = execa("idevicesyslog", ["-u", udid, "-p", "Shop"], { env: rig.env, reject: false });
    onTestFinished(async () => {
      syslog.kill("SIGKILL");
      await syslog;
      await rig.stop();
    });
    let printed = "";
    syslog.stdout.on("data", (chunk) => {
      printed += chunk;
    });
    await expect.poll(() => phone.relays.size).toBe(1);
    phone.log("kernel[0]", "Notice", "other");
    phone.log("Shop(Foundation)[412]", "Notice", "mine");
    await expect.poll(() => printed).toContain("Shop(Foundation)[412] <Notice>: mine");
    expect(printed).not.toContain("other");

    const folder = join(rig.folder, "reports");
    mkdirSync(folder);
    phone.writeReport("Retired/Shop-1.ips", SHOP);
    await execa("idevicecrashreport", ["-u", udid, "-k", folder], { env: rig.env });
    expect(readFileSync(join(folder, "Retired/Shop-1.ips"), "utf8")).toBe(SHOP);
  });
});
