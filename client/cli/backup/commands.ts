import type { Command } from "commander";
import type { BackupInfo } from "../../../protocol/models/backup.js";
import { command } from "../frame/command.js";
import { formatBytes } from "../frame/format.js";
import { formatTime } from "../frame/times.js";
import { toolCommand } from "../frame/tool-command.js";

const waiting = (added: Command) =>
  added.option("--wait", "show its progress until it ends, and fail unless it is good; Ctrl-C leaves it running");

function standingOf({ state, good, percent }: BackupInfo): string {
  if (state === "succeeded") return good ? "good" : "gone";
  return state === "running" ? `running ${percent ?? 0}%` : state;
}

export function addBackupCommands(program: Command): void {
  toolCommand(program, "pair", {
    tool: "pairDevice",
    summary: "Pair an iPhone with this machine",
    examples: ["handset pair", "handset pair --device 00008130-001A2B3C4D5E6F70"],
    async run(cli) {
      // With its progress, which says what to do on the phone.
      const paired = await cli.tool("pairDevice", {}, cli.callOptions);
      await cli.print(paired, () => paired.message);
    },
  });

  const backup = command(program, "backup", "Back up an iPhone", [
    "handset backup start --wait",
    "handset backup list",
  ]);
  toolCommand(backup, "start", {
    tool: "startBackup",
    summary: "Start a backup, which goes on in the daemon",
    examples: ["handset backup start", "handset backup start --full --wait"],
    options: waiting,
    async run(cli, { args, options }) {
      const started = await cli.tool("startBackup", args);
      await (await import("./status.js")).showStarted(cli, started, options.wait === true);
    },
  });
  toolCommand(backup, "status [backupId]", {
    tool: "getBackup",
    summary: "Print how far a backup is, or how it ended",
    examples: ["handset backup status", "handset backup status --wait", "handset backup status --log"],
    options: waiting,
    run: async (cli, { args, options }) => (await import("./status.js")).showStatus(cli, args, options.wait === true),
  });
  toolCommand(backup, "cancel [backupId]", {
    tool: "cancelBackup",
    summary: "Stop a backup that is under way",
    examples: ["handset backup cancel"],
  });
  toolCommand(backup, "list", {
    tool: "listBackups",
    summary: "List the backups and the latest attempts",
    examples: ["handset backup list"],
    list: {
      field: "backups",
      empty: "There is no backup. `handset backup start` makes one.",
      columns: {
        id: ({ backupId }) => backupId,
        phone: ({ deviceName }) => deviceName,
        started: ({ startedAt }) => formatTime(startedAt),
        state: standingOf,
        size: ({ sizeBytes }) => sizeBytes && formatBytes(sizeBytes),
        remark: ({ good, encrypted, message }) => (good ? `${encrypted ? "Encrypted" : "Not encrypted"}.` : message),
      },
    },
  });
  toolCommand(backup, "remove <backupId>", {
    tool: "removeBackup",
    summary: "Delete a backup",
    examples: ["handset backup remove 20260301-143000-a1b2c3"],
  });
}
