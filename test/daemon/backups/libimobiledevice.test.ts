import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { build } from "plist";
import { describe, expect, it, onTestFinished } from "vitest";
import { listProcesses } from "../../../host/processes/list.js";
import { serveOnWifi } from "../../rig/iphone/wifi.js";
import { describeWith } from "../../rig/needs.js";
import { contentsOf, hold, useBackupRig } from "./rig.js";

describeWith(["idevice_id"], "pairing and backups, with libimobiledevice's tools", () => {
  const world = useBackupRig({ maxConcurrent: 1 });
  const { attach, start, get, ended, backUp, midway } = world;
  const tool = (name: string, args = {}, envelope?) => world.daemon.tool(name, args, envelope);
  const refusal = async (name: string, args = {}) => world.daemon.request("tools/call", { name, arguments: args });
  const cli = (...args: string[]) => world.daemon.cli(args);
  const isRunning = async ({ backupId }) => (await listProcesses()).some(({ command }) => command.includes(backupId));

  describe("pairing", () => {
    it("raises the dialog only when asked, says what to do, and waits for the owner", async () => {
      const phone = await attach({ paired: false });
      const { lockdownd, udid } = phone;
      expect((await cli("backup", "start")).stderr).toContain(`handset pair --device ${udid}`);
      for (const name of ["describeDevice", "readLogs", "listCrashes", "listBackups"])
        await refusal(name, { deviceId: udid });
      expect((await cli("doctor")).stdout).toMatch(/ok +backups +idevicebackup2 1\./);
      expect(lockdownd.pairRequests).toBe(0);

      lockdownd.locked = true;
      const pairing = cli("pair");
      pairing.stderr.on("data", (said) => {
        if (String(said).includes("Unlock")) lockdownd.locked = false;
        if (String(said).includes("Tap Trust")) lockdownd.owner = "trusts";
      });
      expect(await pairing).toMatchObject({ exitCode: 0, stdout: expect.stringContaining("is paired") });
      const asked = lockdownd.pairRequests;
      expect(await tool("pairDevice")).toMatchObject({ alreadyPaired: true });
      expect(await backUp(phone)).toMatchObject({ good: true });
      expect(lockdownd.pairRequests).toBe(asked);
    });

    it("stops at a refusal, and does not try over Wi-Fi", async () => {
      const [wired, wireless] = [await attach({ paired: false }), await attach({ paired: false }, "Network")];
      wired.lockdownd.owner = "denies";
      expect(await refusal("pairDevice")).toMatchObject({ code: "ambiguous_device" });
      expect((await tool("pairDevice", { deviceId: wired.udid })).error).toContain("Don't Trust");
      expect((await refusal("pairDevice", { deviceId: wireless.udid })).error).toContain("only by cable");
      expect([wired.lockdownd.pairRequests, wireless.lockdownd.pairRequests]).toEqual([1, 0]);
    });

    it("leaves a leased phone to its holder", async () => {
      const { udid: deviceId } = await attach();
      await world.daemon.call("daemon/acquireSession", { sessionId: "agent", deviceId });
      for (const name of ["pairDevice", "startBackup"])
        expect(await refusal(name)).toMatchObject({ code: "device_busy" });
      expect(await tool("pairDevice", { sessionUuid: "agent" })).toMatchObject({ deviceId });
    });
  });

  it("backs up after its caller has gone, tells its progress, and then sends only what changed", async () => {
    const phone = await attach({ name: "Zoë’s $(iPhone)" });
    const watcher = await world.daemon.connect();
    await watcher.call("daemon/subscribe", { topics: ["backup"], deviceId: phone.udid });
    const release = hold(phone);
    const { backup } = JSON.parse((await cli("backup", "start", "--json")).stdout);
    await expect.poll(() => get(backup)).toMatchObject({ state: "running", percent: 40, good: false });
    release();
    const first = await ended(backup);
    expect(first).toMatchObject({
      good: true,
      incremental: false,
      encrypted: false,
      transport: "usb",
      deviceName: phone.name,
    });
    expect(contentsOf(first.path)).toMatchObject(phone.backups.files);
    expect(statSync(dirname(first.logPath)).mode & 0o077).toBe(0);
    const told = () => watcher.notifications.map(({ params }) => params.backup);
    await expect.poll(() => told().at(-1)).toEqual(first);
    expect([...new Set(told().map(({ percent }) => percent))]).toEqual([undefined, 40, 70, 100]);

    phone.backups.files["0a-notes"] = "later notes";
    const waited = await cli("backup", "start", "--wait");
    expect(waited).toMatchObject({ exitCode: 0, stdout: expect.stringContaining("incremental: yes") });
    const { backups } = await tool("listBackups", { deviceId: phone.name });
    expect(backups).toMatchObject([{ good: true }, { good: false, message: expect.stringContaining("replaced") }]);
    expect(contentsOf(backups[0].path)).toMatchObject(phone.backups.files);
    await expect.poll(() => existsSync(first.path)).toBe(false);
    expect((await cli("backup", "status", "--log")).stdout).toContain("Backup Successful.");

    const full = await backUp(phone, { full: true });
    expect(phone.backups.runs).toEqual([["0a-notes", "0b-photo"], ["0a-notes"], ["0a-notes", "0b-photo"]]);
    expect((await cli("backup", "remove", full.backupId)).exitCode).toBe(0);
    expect(readdirSync(dirname(full.logPath)).filter((name) => name.startsWith(full.backupId))).toEqual([]);
  });

  it("backs up over Wi-Fi, and says that the phone encrypts", async () => {
    const phone = await attach({}, "Network");
    onTestFinished(await serveOnWifi(phone));
    phone.lockdownd.domains["com.apple.mobile.backup"].WillEncrypt = true;
    expect(await backUp(phone)).toMatchObject({ good: true, transport: "wifi", encrypted: true });
  });

  it("runs one to a phone, and queues those beyond the cap without asking them to pair", async () => {
    const [first, second, third, fourth] = [await attach(), await attach(), await attach(), await attach()];
    const running = await midway(first);
    expect(await refusal("startBackup", { deviceId: first.udid })).toMatchObject({ code: "device_busy" });
    expect(await refusal("removeBackup", { backupId: running.backupId })).toMatchObject({ code: "device_busy" });
    const queued = [await start(second), await start(third), await start(fourth)];
    expect(queued.map(({ state }) => state)).toEqual(["queued", "queued", "queued"]);
    expect(await refusal("cancelBackup")).toMatchObject({ code: "ambiguous_device" });
    expect((await tool("cancelBackup", { deviceId: second.udid })).backup.state).toBe("cancelled");
    world.rig.usbmuxd.pairRecords.delete(third.udid);
    expect(fourth.backups.runs).toEqual([]);
    running.release();
    expect(await ended(queued[2])).toMatchObject({ good: true });
    expect((await get(queued[1])).message).toContain("handset pair");
    expect([second.backups.runs.length, third.lockdownd.pairRequests]).toEqual([0, 0]);
  });

  it("keeps the last good backup, byte for byte, through every kind of failure", async () => {
    const phone = await attach();
    const { backups, udid } = phone;
    const good = await backUp(phone);
    const kept = contentsOf(good.path);
    backups.files["0a-notes"] = "written over";
    async function expectKept(backup, state: string, words: string) {
      expect(await ended(backup)).toMatchObject({ state, good: false, message: expect.stringContaining(words) });
      expect(await get(good)).toEqual(good);
      expect(contentsOf(good.path)).toEqual(kept);
      await expect.poll(() => existsSync(backup.logPath.replace(/log$/, "partial"))).toBe(false);
      await expect.poll(() => isRunning(backup)).toBe(false);
    }
    const copy = (link, to: string) => link.ask(["DLMessageCopyItem", `${udid}/0a-notes`, `${udid}/${to}`]);
    const endings = {
      "enter the passcode": (link) =>
        copy(link, "0b-photo").then(() => link.finish(208, "Device locked\nBackup Successful.")),
      "sent nothing new": (link) => link.finish(0),
      "did not mark the backup as finished": (link) =>
        link.upload({ "Status.plist": build({ SnapshotState: "uploading" }) }, 90).then(() => link.finish(0)),
      "Manifest.plist is missing": (link, finish) =>
        link.ask(["DLMessageRemoveItems", [`${udid}/Manifest.plist`]]).then(finish),
      "could not be written": (link, finish) => copy(link, "no/such/folder").then(finish),
    };
    for (const [words, ending] of Object.entries(endings)) {
      backups.ending = ending;
      await expectKept(await start(phone), "failed", words);
    }
    backups.ending = undefined;

    const cancelled = await midway(phone);
    expect(await refusal("removeBackup", { backupId: good.backupId })).toMatchObject({ code: "device_busy" });
    expect((await cli("backup", "cancel")).exitCode).toBe(0);
    await expectKept(cancelled, "cancelled", "on request");
    expect((await cli("backup", "status", "--wait")).exitCode).toBe(1);

    for (const signal of ["SIGTERM", "SIGKILL"]) {
      const interrupted = await midway(phone);
      await world.daemon.restart(signal);
      await expectKept(interrupted, "failed", "The daemon ended");
    }

    const unplugged = await midway(phone);
    world.rig.usbmuxd.detach(phone.link);
    await expectKept(unplugged, "failed", "cable");
    unplugged.release();
    world.rig.usbmuxd.attach(phone);

    await world.daemon.call("daemon/refreshDevices");
    expect(await backUp(phone)).toMatchObject({ good: true, incremental: true });
    expect(backups.runs.at(-1)).toEqual(["0a-notes"]);
  }, 180_000);

  it("fails on a full disk, which idevicebackup2 does not notice, and can still remove a backup", async ({ skip }) => {
    const phone = await attach();
    const disk = join(world.daemon.home, "backups", phone.udid);
    mkdirSync(disk, { recursive: true });
    const mounted = spawnSync("mount", ["-t", "tmpfs", "-o", "size=1m,mode=700", "tmpfs", disk]).status === 0;
    if (!mounted) skip("needs the right to mount a tmpfs");
    onTestFinished(() => void spawnSync("umount", ["-l", disk]));
    const good = await backUp(phone);
    phone.backups.files["0c-film"] = "x".repeat(2_000_000);
    expect(await backUp(phone)).toMatchObject({ state: "failed", message: expect.stringContaining("is full") });
    expect(await get(good)).toEqual(good);
    expect(() => writeFileSync(join(disk, "ballast"), Buffer.alloc(2_000_000))).toThrow("ENOSPC");
    expect(await tool("removeBackup", { backupId: good.backupId })).toMatchObject({ success: true });
    expect(existsSync(good.path)).toBe(false);
  });

  it("outlives the database and the artifacts' limits, and is not good once a file of it has gone", async () => {
    const phone = await attach();
    const good = await backUp(phone);
    const { home } = world.daemon;
    await world.daemon.kill("SIGTERM");
    rmSync(join(home, "state.db"));
    const artifacts = { maxMegabytes: 1e-6, maxAgeDays: 1e-9 };
    const programs = { xcrun: join(home, "no-xcrun") };
    const config = { android: { enabled: false }, programs, artifacts };
    const configure = (backups) => writeFileSync(join(home, "config.json"), JSON.stringify({ ...config, backups }));
    configure({ keep: 2 });
    await world.daemon.start();
    const second = await backUp(phone);
    expect([await get(good), second.good]).toEqual([good, true]);

    rmSync(join(second.path, "Manifest.db"));
    expect(await get(second)).toMatchObject({
      good: false,
      message: expect.stringContaining("Manifest.db is missing"),
    });
    configure({ stallSeconds: 0.5 });
    await world.daemon.restart();
    hold(phone);
    expect(await backUp(phone)).toMatchObject({
      state: "failed",
      message: expect.stringContaining("sent nothing for"),
    });
  });
});
