import type { Command } from "commander";
import { Lease } from "../../library/lease.js";
import { action } from "../frame/action.js";
import type { Cli } from "../frame/cli.js";
import { command } from "../frame/command.js";
import { EXIT, usageError } from "../frame/exit.js";

/** It taps and types, so it never picks one of several devices by itself: one may be somebody's own phone. */
async function onlyRunningDevice(cli: Cli): Promise<string | undefined> {
  const { devices } = await cli.tool("listDevices");
  const running = devices.filter(({ state }) => state === "booted").map(({ deviceId }) => deviceId);
  if (running.length > 1) throw usageError(`Several devices are running. Choose with --device: ${running.join(", ")}.`);
  return running[0];
}

/** The caller's own lease, which stays theirs, or else a new one, which ends with the command. */
async function leaseFor(cli: Cli): Promise<Lease> {
  const { device, platform, session } = cli.options;
  if (session) {
    const info = await cli.request("daemon/sessionInfo", { sessionId: session });
    if (!device || device === info.assignedDevice) return new Lease(cli.client, info);
  }
  const deviceId = device ?? (await onlyRunningDevice(cli));
  return cli.client.acquire({ deviceId, platform, owner: "handset selftest" }, cli.callOptions);
}

export function addSelftestCommands(program: Command): void {
  command(program, "selftest", "Check that handset can drive a device, and print a report fit for a bug tracker", [
    "handset selftest  # on the only running device",
    "handset selftest --device emulator-5554 > report.md",
    "handset selftest --platform ios  # boots a simulator if none is running",
    "handset selftest --record run.json  # also saves what the device answered",
  ])
    .option("--record <file>", "Save what the device and its tools answered, for the test suite to replay")
    .action(
      action(async (cli, { record }: { record?: string }) => {
        const { formatReport, selftest } = await import("./index.js");
        const onCheck = (message: string, done: number, total: number) => cli.progress({ message, done, total });
        const { requireWritable, startRecording } = await import("./recording.js");
        if (record !== undefined) requireWritable(record);
        const lease = await leaseFor(cli);
        const save = record === undefined ? undefined : await startRecording(cli.client, lease, record, cli.signal);
        const report = await selftest(cli.client, lease, { signal: cli.signal, onCheck });
        await cli.print(report, () => formatReport(report));
        if (save) {
          await save(report);
          cli.note(`Saved ${record}. It holds what Settings showed: look it over before you share it.`);
        }
        if (report.success) return;
        cli.note("Failures may quote the device's screen. Read the report before you share it.");
        process.exitCode = EXIT.failed;
      }),
    );
}
