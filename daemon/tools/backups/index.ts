import { isUnderWay } from "../../../protocol/backup-state.js";
import { HandsetError } from "../../../protocol/errors.js";
import type { BackupInfo } from "../../../protocol/models/backup.js";
import type { backupTools } from "../../../protocol/tools/backups.js";
import { Backups } from "../../backups/backups.js";
import { endOfLog } from "../../backups/log-file.js";
import { attended } from "../../calls/attended.js";
import type { Core, Feature } from "../../calls/core.js";
import { createBackupDriver } from "../../drivers/index.js";
import { labelOf } from "../../pool/devices/entry.js";
import { choosePhone } from "./phones.js";

interface Named {
  backupId?: string;
  deviceId?: string;
}

const nameOf = ({ backupId, deviceName }: BackupInfo) => `Backup ${backupId} of ${deviceName}`;

function answer(backup: BackupInfo) {
  const { state, percent, message } = backup;
  const standing = state === "running" ? `${state}, ${percent ?? 0}%` : state;
  return { message: `${nameOf(backup)}: ${standing}. ${message.replace(/\.?$/, ".")}`, backup };
}

export function createBackupTools(core: Core): Feature<typeof backupTools> {
  const driver = () => createBackupDriver(core);
  const backups = new Backups(core, driver);
  backups.load().catch((error: unknown) => core.log.warn({ err: error }, "could not read the backups"));

  /** By name too, since no client can look up the id of a phone that is not attached. */
  async function list(phone: string | undefined): Promise<BackupInfo[]> {
    await backups.load();
    return backups.list().filter(({ deviceId, deviceName }) => [undefined, deviceId, deviceName].includes(phone));
  }

  /** The latest, when none is named. */
  async function find({ backupId, deviceId }: Named): Promise<BackupInfo> {
    const found = (await list(deviceId)).find((each) => backupId === undefined || each.backupId === backupId);
    if (found) return found;
    const cure = backupId ? "listBackups shows those that there are." : "Make one with startBackup.";
    const words = ["There is no backup", backupId, deviceId && `of ${deviceId}`];
    throw new HandsetError("file_not_found", `${words.filter(Boolean).join(" ")}. ${cure}`);
  }

  async function onlyUnderWay(deviceId: string | undefined): Promise<BackupInfo> {
    const underWay = (await list(deviceId)).filter(isUnderWay);
    const [first, second] = underWay;
    if (first && !second) return first;
    if (!first) throw new HandsetError("action_failed", `No backup${deviceId ? ` of ${deviceId}` : ""} is under way.`);
    const message = `${underWay.length} are under way: ${underWay.map(nameOf).join("; ")}. Pass backupId or deviceId.`;
    throw new HandsetError("ambiguous_device", message, {
      details: { candidates: underWay.map((each) => each.deviceId) },
    });
  }

  return {
    tools: {
      pairDevice: (target, call) =>
        attended(call, async (ctx) => {
          const phones = await driver();
          const phone = await choosePhone(core.pool, phones, target, ctx);
          const { alreadyPaired } = await phones.pair(phone.deviceId, ctx);
          const message = `${labelOf(phone)} ${alreadyPaired ? "was already" : "is"} paired with this machine`;
          return { message, deviceId: phone.deviceId, alreadyPaired };
        }),

      async startBackup({ full = false, ...target }, { ctx }) {
        await backups.load();
        const { deviceId } = await choosePhone(core.pool, await driver(), target, ctx);
        const backup = await backups.start(deviceId, full, ctx);
        return backup.state === "queued" ? answer(backup) : { message: `${nameOf(backup)} has started.`, backup };
      },

      async getBackup({ log, ...named }) {
        const backup = await find(named);
        return { ...answer(backup), log: log ? await endOfLog(backup.logPath) : undefined };
      },

      async cancelBackup(named, { ctx }) {
        const chosen = named.backupId === undefined ? await onlyUnderWay(named.deviceId) : await find(named);
        await backups.cancel(chosen, ctx);
        const backup = await find(chosen);
        if (backup.state === "cancelled") return answer(backup);
        throw new HandsetError("action_failed", `It is too late to cancel. ${answer(backup).message}`, {
          details: { backup },
        });
      },

      listBackups: async ({ deviceId }) => ({ backups: await list(deviceId) }),

      async removeBackup(named) {
        const backup = await find(named);
        await backups.remove(backup);
        return { message: `${nameOf(backup)} was removed.`, backupId: backup.backupId };
      },
    },
    stop: () => backups.stop(),
  };
}
