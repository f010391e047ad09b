import { stat } from "node:fs/promises";
import { join } from "node:path";
import { readLines } from "../../../../../host/socket/lines.js";
import { HandsetError } from "../../../../../protocol/errors.js";
import type { Context } from "../../../../runtime/context.js";
import type { BackupObserver, BackupRun } from "../../../backup-driver.js";
import { readPlistFile } from "../../shared/plists.js";
import type { Command } from "../../simctl/simctl.js";
import { openPty } from "../../simctl/terminal.js";
import { BackupOutput } from "./output.js";

const MAX_LINE_BYTES = 8192;
const STATUS = "Status.plist";
/** One of each must be there. Before iOS 10 the list of files is Manifest.mbdb. */
const ESSENTIALS = [[STATUS], ["Info.plist"], ["Manifest.plist"], ["Manifest.db", "Manifest.mbdb"]];

const statOf = (path: string) => stat(path).catch(() => undefined);

function notWhole(what: string): HandsetError {
  return new HandsetError("action_failed", `idevicebackup2 reported success, but ${what}. Start again.`);
}

/** `earlierStatus` is when the last backup's status was written. That says `finished` too. */
async function verify({ folder, deviceId }: BackupRun, earlierStatus: number | undefined): Promise<string[]> {
  const inside = (name: string) => join(folder, deviceId, name);
  const essentials: string[] = [];
  for (const names of ESSENTIALS) {
    const sizes = await Promise.all(names.map(async (name) => (await statOf(inside(name)))?.size));
    const found = names.find((_name, index) => sizes[index]);
    if (!found) throw notWhole(`${names[0]} is missing or empty`);
    essentials.push(join(deviceId, found));
  }
  const status = await readPlistFile(inside(STATUS)).catch(() => undefined);
  if (status?.SnapshotState !== "finished") throw notWhole(`${STATUS} does not say that it finished`);
  if ((await statOf(inside(STATUS)))?.mtimeMs === earlierStatus) throw notWhole("the phone sent nothing new");
  return essentials;
}

/** Runs idevicebackup2 on a terminal: on a pipe it holds back the progress of the whole backup. */
export async function runBackup(
  tool: Omit<Command, "args">,
  run: BackupRun & { onWifi: boolean },
  observer: BackupObserver,
  ctx: Context,
): Promise<{ essentials: string[] }> {
  const { deviceId, folder, full, onWifi } = run;
  const earlierStatus = (await statOf(join(folder, deviceId, STATUS)))?.mtimeMs;
  const args = ["-u", deviceId, ...(onWifi ? ["-n"] : []), "backup", ...(full ? ["--full"] : []), folder];
  const terminal = await openPty({ ...tool, args }, { size: { columns: 200, rows: 50 }, stopSignal: "SIGTERM" }, ctx);
  async function* printed() {
    for await (const { data } of terminal.output) {
      observer.alive();
      // A bar is redrawn after a carriage return.
      yield data.map((byte) => (byte === 0x0d ? 0x0a : byte));
    }
  }
  const output = new BackupOutput(observer);
  for await (const line of readLines(printed(), MAX_LINE_BYTES)) output.take(line);
  const failure = output.failure(await terminal.exitCode());
  ctx.signal.throwIfAborted();
  if (failure) throw failure;
  return { essentials: await verify(run, earlierStatus) };
}
