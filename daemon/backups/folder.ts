import { closeSync, existsSync, fsyncSync, mkdirSync, openSync, rmSync } from "node:fs";
import { readdir, readFile, rm, stat } from "node:fs/promises";
import { join } from "node:path";
import { z } from "zod";
import { replaceFile } from "../../host/replace-file.js";
import { HandsetError } from "../../protocol/errors.js";
import { type BackupInfo, backupInfo } from "../../protocol/models/backup.js";
import type { Log } from "../runtime/log.js";

const backupRecord = backupInfo.omit({ good: true, path: true, logPath: true }).extend({
  /** The files that it cannot do without. Present for as long as its data is kept. */
  essentials: z.array(z.string().refine((name) => !name.includes(".."))).optional(),
});
export type BackupRecord = z.infer<typeof backupRecord>;

/** The disk may hold other folders, such as a volume's own. */
const isPhoneFolder = (name: string) => /^\w[\w-]*$/.test(name);

export const removeTree = (path: string) => rm(path, { recursive: true, force: true, maxRetries: 5 });

/**
 * Where backups lie, a folder for each phone. A backup's record lies beside its data and not in state.db, so that a
 * database that is set aside, or a disk that moves to another machine, loses no backup.
 */
export class BackupFolder {
  readonly root: string;

  constructor(
    private readonly configured: string | undefined,
    usual: string,
  ) {
    this.root = configured ?? usual;
  }

  pathsOf({ deviceId, backupId }: BackupRecord) {
    const data = join(this.root, deviceId, backupId);
    return { data, draft: `${data}.partial`, record: `${data}.json`, log: `${data}.log` };
  }

  /** A configured folder is never made: it may be on a disk that is not mounted. */
  async requireRoot(): Promise<void> {
    if (this.configured === undefined || (await stat(this.root).catch(() => undefined))?.isDirectory()) return;
    const message = `backups.folder in config.json names ${this.root}, which is not a folder. Make it, or mount its disk.`;
    throw new HandsetError("storage_failed", message);
  }

  /** A record that cannot be read is left alone, with its data. */
  async read(log: Log): Promise<BackupRecord[]> {
    await this.requireRoot();
    if (!existsSync(this.root)) return [];
    const records: BackupRecord[] = [];
    for (const phone of (await readdir(this.root)).filter(isPhoneFolder)) {
      for (const name of await readdir(join(this.root, phone)).catch(() => [])) {
        if (!name.endsWith(".json")) continue;
        const path = join(this.root, phone, name);
        const record = await readFile(path, "utf8")
          .then((text) => backupRecord.parse(JSON.parse(text)))
          .catch(() => undefined);
        // Its ids say what is deleted with it, so they must be those of the place where it was found.
        const isInPlace = record?.deviceId === phone && `${record.backupId}.json` === name && /^\w/.test(name);
        if (record && isInPlace) records.push(record);
        else log.warn({ path }, "a backup's record cannot be read");
      }
    }
    return records;
  }

  /** On the disk by the time it returns, since an older backup may be deleted on the strength of it. */
  write(record: BackupRecord): void {
    const folder = join(this.root, record.deviceId);
    if (this.configured === undefined) mkdirSync(this.root, { recursive: true, mode: 0o700 });
    if (!existsSync(folder)) mkdirSync(folder, { mode: 0o700 });
    const path = this.pathsOf(record).record;
    replaceFile(path, `${JSON.stringify(record, undefined, 2)}\n`, 0o600);
    for (const each of [path, folder]) {
      const descriptor = openSync(each, "r");
      try {
        fsyncSync(descriptor);
      } finally {
        closeSync(descriptor);
      }
    }
  }

  removeEssentials(record: BackupRecord): void {
    const { data } = this.pathsOf(record);
    for (const name of record.essentials ?? []) rmSync(join(data, name), { force: true });
  }

  async removeData(record: BackupRecord): Promise<void> {
    const { data, draft } = this.pathsOf(record);
    await Promise.all([data, draft].map(removeTree));
  }

  async remove(record: BackupRecord): Promise<void> {
    await this.removeData(record);
    const paths = this.pathsOf(record);
    await Promise.all([paths.log, paths.record].map(removeTree));
  }

  /** Looks at the disk each time: a backup that someone has deleted or moved is not good. */
  describe(record: BackupRecord): BackupInfo {
    const { essentials, sizeBytes, ...told } = record;
    const { data, log: logPath } = this.pathsOf(record);
    if (!essentials) return { ...told, good: false, logPath };
    const missing = essentials.map((name) => join(data, name)).find((path) => !existsSync(path));
    if (missing) return { ...told, good: false, message: `It is not whole any more: ${missing} is missing.`, logPath };
    return { ...told, good: true, path: join(data, record.deviceId), sizeBytes, logPath };
  }
}
