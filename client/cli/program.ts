import { type Command, Option } from "commander";
import { packageVersion } from "../../host/installation/package.js";
import { addAppsCommands } from "./apps/commands.js";
import { addBackupCommands } from "./backup/commands.js";
import { addBuildCommands } from "./build/commands.js";
import { addCompletionCommands } from "./completion/commands.js";
import { addDaemonCommands, type RunDaemon } from "./daemon/commands.js";
import { addDemoCommands } from "./demo/commands.js";
import { addDeveloperCommands } from "./developer/commands.js";
import { addDevicesCommands } from "./devices/commands.js";
import { addDiagnosticsCommands } from "./diagnostics/commands.js";
import { addDoctorCommands } from "./doctor/commands.js";
import { addFarmCommands } from "./farm/commands.js";
import { addFilesCommands } from "./files/commands.js";
import { action } from "./frame/action.js";
import { command, LazyCommand } from "./frame/command.js";
import { usageError } from "./frame/exit.js";
import { writeStdout } from "./frame/output.js";
import { choiceMeantBy, parseDuration } from "./frame/values.js";
import { addLocationCommands } from "./location/commands.js";
import { addMcpCommands } from "./mcp/commands.js";
import { addPlansCommands } from "./plans/commands.js";
import type { DryRun } from "./plans/run/jobs.js";
import { addPreviewCommands } from "./preview/commands.js";
import { addProtocolCommands } from "./protocol/commands.js";
import { addScreenCommands } from "./screen/commands.js";
import { addSelftestCommands } from "./selftest/commands.js";
import { addSkillCommands } from "./skill/commands.js";
import { addStateCommands } from "./state/commands.js";
import { addStorageCommands } from "./storage/commands.js";
import { addViewCommands } from "./view/commands.js";
import { addWebCommands } from "./web/commands.js";
import { addWorkflowCommands } from "./workflow/commands.js";

const PLATFORMS = ["android", "ios"];

/** What the bin lends the CLI of the daemon's code, to run in its own process. */
export interface DaemonCode {
  run: RunDaemon;
  dryRun: DryRun;
}

/** The headings of `handset --help`, each with the areas listed under it. */
function sections(daemon: DaemonCode): Record<string, ((program: Command) => void)[]> {
  return {
    "Devices and leases": [addDevicesCommands],
    "Screen and input": [addScreenCommands],
    "Apps and their data": [
      addAppsCommands,
      addBuildCommands,
      addPreviewCommands,
      addFilesCommands,
      addStorageCommands,
    ],
    "Device state": [addStateCommands, addLocationCommands, addBackupCommands],
    Diagnostics: [addDiagnosticsCommands, addWebCommands, addDeveloperCommands, addViewCommands],
    Automation: [
      (program) => addPlansCommands(program, daemon.dryRun),
      addWorkflowCommands,
      addMcpCommands,
      addSkillCommands,
      addProtocolCommands,
    ],
    "The daemon and its set-up": [
      (program) => addDaemonCommands(program, daemon.run),
      addDoctorCommands,
      addFarmCommands,
      addSelftestCommands,
      addDemoCommands,
      addCompletionCommands,
    ],
  };
}

/** The root command. It may hold only some sections, so its whole tree is made anew. */
class Program extends LazyCommand {
  override wholeTree(): LazyCommand {
    return commandTree();
  }
}

/**
 * Every command, each set up only when it is chosen or described. Given the command that is `wanted`, the sections
 * after its own are left out, so a command can only be extended from within its section.
 */
export function createProgram(daemon: DaemonCode, wanted?: string): LazyCommand {
  const program = new Program("handset")
    .description("Lease and drive iOS simulators, Android emulators and phones.")
    .option("--json", "print JSON, for programs")
    .option("--device <id-or-name>", "the device to use")
    .addOption(
      new Option("--platform <name>", "only devices of this platform")
        .choices(PLATFORMS)
        .argParser((word) => choiceMeantBy(word, PLATFORMS)),
    )
    .addOption(new Option("--session <id>", "the lease to use").env("HANDSET_SESSION"))
    .option("--timeout <duration>", "stop after this long, such as 500ms, 30s or 5m", parseDuration)
    .option("--idempotency-key <key>", "act only once for this key, however often it is run")
    .configureHelp({ showGlobalOptions: true, subcommandTerm: usageOf })
    // Mistakes are thrown, to be reported like every other failure.
    .configureOutput({ outputError: () => {}, writeOut: (text) => void writeStdout(text) })
    .exitOverride()
    .spells({ sessionUuid: "--session", sessionId: "--session", deviceId: "--device", timeoutMs: "--timeout" })
    .spells({ nextCursor: "--next" });
  program.examples = [
    "handset devices",
    "export HANDSET_SESSION=$(handset acquire --platform ios)",
    "handset snapshot",
    'handset tap "Sign in"',
    "handset release",
  ];
  // Its section is the last, and a daemon's start should not wait for the others.
  if (wanted === "daemon") {
    addDaemonCommands(program, daemon.run);
    return program;
  }
  for (const [heading, areas] of Object.entries(sections(daemon))) {
    program.commandsGroup(`${heading}:`);
    for (const addCommands of areas) addCommands(program);
    if (wanted !== "completion" && program.commands.some((added) => added.name() === wanted)) return program;
  }
  command(program, "version", "Print handset's version", ["handset --version"]).action(
    action((cli) => cli.print({ version: packageVersion() }, packageVersion)),
  );
  command(program, "help [command...]", "Describe a command, with examples", ["handset help location route"]).action(
    (words: string[]) => printHelp(program, words),
  );
  return program.helpCommand(false);
}

/** commander's own `help` goes only one level deep. */
function printHelp(program: Command, words: readonly string[]): void {
  const described = words.reduce((parent, word) => {
    const child = parent.commands.find((each) => each.name() === word);
    if (child || parent.commands.length === 0) return child ?? parent;
    const listing = ["handset help", ...words.slice(0, words.indexOf(word))].join(" ");
    throw usageError(`There is no command ${JSON.stringify(word)}. \`${listing}\` lists them.`);
  }, program);
  described.outputHelp();
}

function usageOf(described: Command): string {
  const words = described.registeredArguments.map((argument) => {
    const name = `${argument.name()}${argument.variadic ? "..." : ""}`;
    return argument.required ? `<${name}>` : `[${name}]`;
  });
  return [described.name(), ...words].join(" ");
}

/** The whole tree, with every description, flag and example, for references and advice. It is not for running. */
export function commandTree(): LazyCommand {
  const refuse = () => Promise.reject(new Error("This command tree only describes."));
  return createProgram({ run: refuse, dryRun: refuse }).complete();
}
