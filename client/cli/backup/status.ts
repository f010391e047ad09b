import { isUnderWay } from "../../../protocol/backup-state.js";
import { HandsetError } from "../../../protocol/errors.js";
import type { BackupInfo } from "../../../protocol/models/backup.js";
import type { ToolArguments, ToolOutput } from "../../../protocol/tools/index.js";
import type { Cli } from "../frame/cli.js";
import { fields, formatBytes, formatDuration, safeLine } from "../frame/format.js";
import { isTerminal } from "../frame/output.js";
import { formatTime } from "../frame/times.js";

const yesOrNo = (fact: boolean | undefined) => (fact === undefined ? undefined : fact ? "yes" : "no");

function describe({ message, backup, log }: ToolOutput<"getBackup">): string {
  const { startedAt, endedAt, sizeBytes } = backup;
  const facts = fields({
    phone: backup.deviceId,
    started: formatTime(startedAt),
    took: endedAt && formatDuration(Math.max(0, endedAt - startedAt)),
    over: backup.transport && { usb: "USB", wifi: "Wi-Fi" }[backup.transport],
    incremental: yesOrNo(backup.incremental),
    encrypted: yesOrNo(backup.encrypted),
    size: sizeBytes && formatBytes(sizeBytes),
    folder: backup.path,
    log: backup.logPath,
  });
  return [safeLine(message), facts, ...(log ? ["", log] : [])].join("\n");
}

/** Until it ends, Ctrl-C, or `--timeout`. */
async function follow(cli: Cli, { backupId, deviceId }: BackupInfo): Promise<void> {
  const events = await cli.client.subscribe(["backup"], { deviceId, signal: cli.signal });
  const look = async () => (await cli.tool("getBackup", { backupId })).backup;
  const { timeout } = cli.options;
  const timer = timeout && setTimeout(() => events.close(), timeout);
  let told = "";
  const tell = ({ message, percent }: BackupInfo) => {
    cli.progress({ message, done: percent, total: 100 });
    if (!isTerminal(2) && !cli.json && message !== told) cli.note(message);
    told = message;
  };
  try {
    const first = await look();
    if (!isUnderWay(first)) return;
    tell(first);
    for await (const event of events) {
      const backup = event.topic === "missed" ? await look() : event.backup;
      if (backup.backupId !== backupId) continue;
      if (!isUnderWay(backup)) return;
      tell(backup);
    }
  } finally {
    clearTimeout(timer);
    events.close();
  }
  const goesOn = `Backup ${backupId} goes on. \`handset backup status --wait\` follows it, and \`handset backup cancel\` stops it.`;
  if (!cli.signal.aborted) throw new HandsetError("timeout", `The wait timed out. ${goesOn}`);
  cli.note(goesOn);
  cli.signal.throwIfAborted();
}

export async function showStatus(cli: Cli, args: ToolArguments<"getBackup">, wait: boolean): Promise<void> {
  let status = await cli.tool("getBackup", args);
  if (wait && isUnderWay(status.backup)) {
    await follow(cli, status.backup);
    status = await cli.tool("getBackup", { ...args, backupId: status.backup.backupId });
  }
  const { message, backup, log } = status;
  if (wait && !backup.good) {
    if (log && !cli.json) await cli.line(log);
    throw new HandsetError("action_failed", message, { details: { backup, log } });
  }
  await cli.print(status, () => describe(status));
}

export async function showStarted(cli: Cli, started: ToolOutput<"startBackup">, wait: boolean): Promise<void> {
  const { message, backup } = started;
  if (wait) return showStatus(cli, { backupId: backup.backupId }, true);
  const advice = "The phone may ask for its passcode. `handset backup status --wait` follows the backup.";
  await cli.print(started, () => `${safeLine(message)}\n${advice}`);
}
