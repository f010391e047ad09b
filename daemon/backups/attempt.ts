import { mkdir, rename } from "node:fs/promises";
import { formatMs } from "../../host/words.js";
import { HandsetError } from "../../protocol/errors.js";
import type { BackupDriver, BackupObserver } from "../drivers/backup-driver.js";
import { type Context, within } from "../runtime/context.js";
import { copyBackup, flush, requireRoom, sizeOf, untilFull } from "./disk.js";
import type { BackupRecord } from "./folder.js";

export interface Attempt {
  driver: BackupDriver;
  deviceId: string;
  /** The last good backup's folder, which is only read. Undefined for a full backup. */
  base: string | undefined;
  /** The folder that it works in, and the name which that gets once it is whole. */
  draft: string;
  data: string;
  stallMs: number;
  observer: Omit<BackupObserver, "alive">;
}

/** Makes one backup in a folder of its own. What it leaves after a failure is for the caller to remove. */
export async function attemptBackup(
  { driver, deviceId, base, draft, data, stallMs, observer }: Attempt,
  ctx: Context,
): Promise<Pick<BackupRecord, "essentials" | "sizeBytes">> {
  if (base) {
    observer.update({ message: "Copying the last good backup, to build on it" });
    await copyBackup(base, draft, ctx);
  } else await mkdir(draft, { mode: 0o700 });
  await requireRoom(draft);

  const over = new AbortController();
  let cancelStall = () => {};
  const alive = () => {
    cancelStall();
    cancelStall = ctx.clock.after(stallMs, () => {
      const message = `The phone sent nothing for ${formatMs(stallMs)}. Unlock it, and start again, or raise backups.stallSeconds.`;
      over.abort(new HandsetError("timeout", message));
    });
  };
  observer.update({ message: "Connecting to the phone" });
  const { essentials } = await within(ctx, { signal: over.signal }, (watched) => {
    alive();
    untilFull(draft, watched).catch((reason: unknown) => over.abort(reason));
    return driver.backUp({ deviceId, folder: draft, full: !base }, { ...observer, alive }, watched);
  })
    .catch(async (error: unknown) => {
      // A full disk shows as any of several other failures.
      if (!ctx.signal.aborted) await requireRoom(draft);
      throw error;
    })
    .finally(() => {
      cancelStall();
      over.abort();
    });
  await requireRoom(draft);

  observer.update({ message: "Writing it to the disk" });
  const [sizeBytes] = await Promise.all([sizeOf(draft, ctx), flush(draft, ctx)]);
  await rename(draft, data);
  return { essentials, sizeBytes };
}
