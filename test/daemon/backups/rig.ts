import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, expect } from "vitest";
import { startDaemon } from "../../rig/daemon.js";
import { makeIphoneRig } from "../../rig/iphone/index.js";
import { addBackups } from "../../rig/iphone/mobilebackup.js";

export const contentsOf = (folder: string) =>
  Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), "utf8")]));

/** Holds the phone's next backups midway. */
export function hold(phone) {
  let release: () => void;
  const released = new Promise<void>((resolve) => {
    release = resolve;
  });
  phone.backups.midway = () => released;
  return release;
}

/** A daemon and a usbmuxd for the tests of one suite, with no Xcode. */
export function useBackupRig(backups = {}) {
  const rig = makeIphoneRig();
  const stateOf = async (udid: string) =>
    (await world.daemon.tool("listDevices")).devices.find(({ deviceId }) => deviceId === udid)?.state;
  const world = {
    rig,
    daemon: undefined,
    async attach(options = {}, transport = "USB") {
      const phone = rig.phone(options);
      const link = rig.usbmuxd.attach(phone, transport);
      await expect.poll(() => stateOf(phone.udid)).toMatch(/booted|unauthorized/);
      return Object.assign(phone, { link, backups: addBackups(phone) });
    },
    get: async ({ backupId }) => (await world.daemon.tool("getBackup", { backupId })).backup,
    start: async (phone, more = {}) =>
      (await world.daemon.tool("startBackup", { deviceId: phone.udid, ...more })).backup,
    async ended(backup) {
      await expect.poll(async () => (await world.get(backup)).endedAt).toBeDefined();
      return world.get(backup);
    },
    backUp: async (phone, more = {}) => world.ended(await world.start(phone, more)),
    /** Starts one, and resolves once it has written over its files and is held. */
    async midway(phone) {
      const release = hold(phone);
      const backup = await world.start(phone);
      await expect.poll(async () => (await world.get(backup)).percent).toBe(40);
      return { ...backup, release };
    },
  };
  beforeAll(async () => {
    await rig.usbmuxd.start();
    const programs = { xcrun: join(rig.folder, "no-xcrun") };
    world.daemon = await startDaemon({ env: rig.env, config: { ios: {}, programs, backups } });
  });
  afterEach(async () => {
    rig.usbmuxd.detachAll();
    await expect.poll(async () => (await world.daemon.tool("listDevices")).devices).toEqual([]);
  });
  afterAll(async () => {
    await world.daemon?.stop();
    await rig.stop();
  });
  return world;
}
