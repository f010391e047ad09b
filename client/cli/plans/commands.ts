import { type Command, InvalidArgumentError } from "commander";
import { action } from "../frame/action.js";
import { command } from "../frame/command.js";
import { environmentOption } from "../frame/environment.js";
import { addPagingFlags } from "../frame/lists.js";
import { parseCount, parseDuration } from "../frame/values.js";
import type { HistoryOptions, SaveOptions } from "./history.js";
import type { RunOptions } from "./run/index.js";
import type { DryRun } from "./run/jobs.js";

const loadTrace = () => import("./history.js");

function parseRetries(text: string): number {
  if (!/^\d{1,2}$/.test(text)) throw new InvalidArgumentError("Expected a whole number from 0 to 99.");
  return Number(text);
}

const collect = (word: string, earlier: string[] = []) => [...earlier, word];
const collectTags = (list: string, earlier: string[] = []) => [
  ...earlier,
  ...(list.match(/[^,\s](?:[^,]*[^,\s])?/g) ?? []),
];

function ofHistory(added: Command): Command {
  return added.option("--id <number>", "an earlier lease of the session, as `handset history` lists it", parseCount);
}

export function addPlansCommands(program: Command, dryRun: DryRun): void {
  command(program, "run <plans...>", "Run plans and Maestro flows, or folders of them, side by side on the pool", [
    "handset run plans/sign-in.yaml --param password",
    "handset run plans --platform ios --retries 1 --junit report.xml",
    "handset run .maestro/ -e APP_ID=com.example.shop --include-tags smoke",
    "handset run plans --dry-run  # only validate",
  ])
    .runs("executePlan")
    .reportsOnFiles()
    .option(
      "--param <name=value>",
      "a parameter (repeatable); a name alone takes the environment variable of that name. One that no plan uses gets a warning",
      collect,
    )
    .option("-e, --env <name=value>", "the same, as Maestro spells it", collect)
    .addOption(environmentOption())
    .option(
      "--retries <count>",
      "run a failed plan again this often; a pass is then reported as flaky, and does not fail the run",
      parseRetries,
    )
    .option(
      "--jobs <count>",
      "how many plans at once (default: as many as there are running devices); more makes the pool boot devices",
      parseCount,
    )
    .option("--cleanup <appId>", "stop this app and wipe its data after each run")
    .option(
      "--junit <path>",
      "also write a JUnit XML report, with a suite for each folder. Warnings and a flaky plan's failures are in system-out, and flaky files in the suite's flaky property",
    )
    .option("--save-traces <folder>", "write the trace of each failed run there")
    .option("--no-trace", "take no screenshots or trees. That saves up to two screenshots and a read for each step")
    .option("--include-tags <tags>", "run only the flows with one of these tags (commas between them)", collectTags)
    .option("--exclude-tags <tags>", "leave out the flows with one of these tags", collectTags)
    .option("--config <path>", "the flows' config.yaml, if it is not the one in their folder")
    .option("--test-output-dir <folder>", "where flows put screenshots and recordings (default: the working folder)")
    .option("--script-timeout <duration>", "how long one script of a flow may compute (default: 2m)", parseDuration)
    .option("--dry-run", "validate the plans and flows with all that they include, which needs no device and no daemon")
    .action(
      action(async (cli, paths: string[], options: RunOptions) =>
        (await import("./run/index.js")).runPlans(cli, paths, options, dryRun),
      ),
    );

  const history = command(program, "history [session]", "List a session's calls, or else the sessions that are kept", [
    "handset history",
    "handset history checkout-1 --paginate",
  ])
    .runs("listHistories")
    .runs("getHistory", "<session>")
    .option("--all", "list the sessions even when HANDSET_SESSION is set");
  addPagingFlags(ofHistory(history)).action(
    action(async (cli, session: string | undefined, options: HistoryOptions) =>
      (await loadTrace()).showHistory(cli, session, options),
    ),
  );

  ofHistory(
    command(program, "export [session]", "Turn what a session did into a plan", [
      "handset export checkout-1 --output plans/checkout.yaml",
    ])
      .runs("exportPlan")
      .reportsOnFiles(),
  )
    .option("--name <name>", "the plan's name")
    .option("-o, --output <path>", "write it here, not to stdout")
    .option("--force", "replace the file if it exists")
    .action(
      action(async (cli, session: string | undefined, options: SaveOptions & { name?: string }) =>
        (await loadTrace()).exportPlan(cli, session, options),
      ),
    );

  ofHistory(
    command(program, "trace [session]", "Write a session's trace as one HTML file that opens offline", [
      "handset trace checkout-1",
      "handset trace checkout-1 --output failure.html",
    ]),
  )
    .option("-o, --output <path>", "the file (default: trace-<session>.html)")
    .option("--force", "replace the file even if it is not a trace")
    .action(
      action(async (cli, session: string | undefined, options: SaveOptions) =>
        (await loadTrace()).saveTrace(cli, session, options),
      ),
    );
}
