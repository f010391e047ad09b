import { resolve } from "node:path";
import { type Command, InvalidArgumentError, Option } from "commander";
import type { DaemonOptions } from "../../library/starting/launch.js";
import { action } from "../frame/action.js";
import { command } from "../frame/command.js";
import { EXIT } from "../frame/exit.js";
import { writeStderr } from "../frame/output.js";

export type { DaemonOptions };

/** Runs the daemon in this process until it has shut down. The bin supplies it: no client imports the daemon. */
export type RunDaemon = (options: DaemonOptions) => Promise<void>;

const load = () => import("./actions.js");

function wholeNumber(text: string): number {
  if (!/^\d{1,6}$/.test(text)) throw new InvalidArgumentError("Expected a whole number, such as 2.");
  return Number(text);
}

function withDaemonOptions(subcommand: Command): Command {
  return subcommand
    .option("--virtual <count>", "add this many virtual devices", wholeNumber)
    .option("--app <path>", "the file of the app that virtual devices play", (path) => resolve(path))
    .option("--motion", "virtual devices take time and their screens move, to show flaky steps");
}

/** Not through `action`: the daemon handles its own signals. */
async function runInForeground(runDaemon: RunDaemon, options: DaemonOptions): Promise<void> {
  try {
    await runDaemon(options);
  } catch (error) {
    const { reportFailure } = await import("../../library/starting/launch.js");
    const { text, asksForRestart } = reportFailure(error, process.env);
    writeStderr(text);
    process.exitCode = asksForRestart ? EXIT.failed : EXIT.ok;
  }
}

export function addDaemonCommands(program: Command, runDaemon: RunDaemon): void {
  const daemon = command(program, "daemon", "Start, stop, inspect and install the daemon");
  withDaemonOptions(
    command(daemon, "run", "Run the daemon in the foreground", ["handset daemon run --virtual 2"]),
  ).action((options: DaemonOptions) => runInForeground(runDaemon, options));

  withDaemonOptions(command(daemon, "start", "Start the daemon in the background, unless it runs")).action(
    action(async (cli, options: DaemonOptions) => (await load()).start(cli, options)),
  );
  command(daemon, "stop", "Stop the daemon. Leases are kept").action(action(async (cli) => (await load()).stop(cli)));
  withDaemonOptions(command(daemon, "restart", "Stop the daemon and start it again, reading config.json anew")).action(
    action(async (cli, options: DaemonOptions) => (await load()).restart(cli, options)),
  );
  command(daemon, "status", "Say whether the daemon runs, without starting it").action(
    action(async (cli) => (await load()).status(cli)),
  );

  command(daemon, "logs", "Print the end of the daemon's log", ["handset daemon logs -n 200 --follow"])
    .option("-n, --lines <count>", "how many lines", wholeNumber, 50)
    .option("-f, --follow", "go on printing new lines")
    .option("--stderr", "what it wrote outside its log: why it did not start, or a crash")
    .action(action(async (cli, options: { lines: number }) => (await load()).logs(cli, options)));

  withDaemonOptions(
    command(daemon, "install", "Start the daemon at login and after a crash, with launchd or systemd", [
      "handset daemon install",
      "handset daemon install --print systemd",
    ]),
  )
    .addOption(new Option("--print [manager]", "only print the file").choices(["launchd", "systemd"]).preset("launchd"))
    .action(action(async (cli, options: DaemonOptions) => (await load()).install(cli, options)));
  command(daemon, "uninstall", "Stop the installed daemon and remove its service. Its home is kept").action(
    action(async (cli) => (await load()).uninstall(cli)),
  );
}
