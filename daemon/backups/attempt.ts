import { mkdir, rename } from "node:fs/promises";
import { dirname } from "node:path";
import { formatMs } from "../../host/words.js";
import { HandsetError } from "../../protocol/errors.js";
import type { BackupDriver, BackupObserver } from "../drivers/backup-driver.js";
import { type Context, within } from "../runtime/context.js";
import { watched } from "../runtime/watched.js";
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

/** Has the phone update the draft, and gives up on one that stays silent. */
async function receive({ driver, deviceId, base, draft, stallMs, observer }: Attempt, ctx: Context) {
  const stalled = new AbortController();
  const message = `The phone sent nothing for ${formatMs(stallMs)}. Unlock it, and start again, or raise backups.stallSeconds.`;
  let cancelStall = () => {};
  const alive = () => {
    cancelStall();
    cancelStall = ctx.clock.after(stallMs, () => stalled.abort(new HandsetError("timeout", message)));
  };
  observer.update({ message: "Connecting to the phone" });
  alive();
  try {
    const run = { deviceId, folder: draft, full: !base };
    return await within(ctx, { signal: stalled.signal }, (heard) => driver.backUp(run, { ...observer, alive }, heard));
  } finally {
    cancelStall();
  }
}

/** Makes one backup in a folder of its own. What it leaves after a failure is for the caller to remove. */
export async function attemptBackup(
  attempt: Attempt,
  ctx: Context,
): Promise<Pick<BackupRecord, "essentials" | "sizeBytes">> {
  const { base, draft, data, observer } = attempt;
  const parent = dirname(draft);
  async function fill(roomy: Context) {
    if (base) {
      observer.update({ message: "Copying the last good backup, to build on it" });
      await copyBackup(base, draft, roomy);
    } else await mkdir(draft, { mode: 0o700 });
    return receive(attempt, roomy);
  }

  await requireRoom(parent);
  // Also after a failure, since a full disk shows as any of several others.
  const { essentials } = await watched(ctx, (watch) => untilFull(parent, watch), fill).finally(() =>
    ctx.signal.aborted ? undefined : requireRoom(parent),
  );
  observer.update({ message: "Writing it to the disk" });
  const [sizeBytes] = await Promise.all([sizeOf(draft, ctx), flush(draft, ctx)]);
  await rename(draft, data);
  return { essentials, sizeBytes };
}
