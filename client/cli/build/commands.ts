import { type Command, Option } from "commander";
import { action } from "../frame/action.js";
import type { Cli } from "../frame/cli.js";
import { command } from "../frame/command.js";
import { environmentOption, loadEnvironment } from "../frame/environment.js";
import { usageError } from "../frame/exit.js";
import { extendCommand, toolCommand } from "../frame/tool-command.js";
import { parseWait } from "../frame/values.js";
import type { GalleryOptions } from "./gallery/run.js";
import type { BuildTool } from "./run.js";

const BUILD_FLAGS = {
  project: ["--project <path>", "the project, or a folder in it (default: the working folder)"],
  scheme: ["--scheme <name>", "Xcode: needed when there are several"],
  configuration: ["--configuration <name>", "Xcode: such as Release"],
  module: ["--module <name>", "Gradle: such as app; every module by default"],
  variant: ["--variant <name>", "Gradle: debug by default"],
  clean: ["--clean", "clean first; with --watch, only the first time"],
  print: ["--print", "show the commands, quoted for a shell. Only `xcodebuild -list` runs, if no scheme is given"],
  watch: ["--watch", "do it again whenever a source file changes; with --json, print an object for each build"],
  verbose: ["--verbose", "show the build's own output, on stderr"],
} as const;

/** The three commands share their flags, which `launch` cannot take from its own tool. */
const NO_TOOL_FLAGS = Object.fromEntries(
  ["path", "dryRun", "streamLog", "toolchainEnv", "environment", ...Object.keys(BUILD_FLAGS)].map((field) => [
    field,
    false as const,
  ]),
);

function addBuildFlags(target: Command): void {
  for (const [flags, description] of Object.values(BUILD_FLAGS)) target.option(flags, description);
  target.addOption(environmentOption());
}

async function build(cli: Cli, tool: BuildTool, args: object, options: object): Promise<void> {
  await (await import("./run.js")).runBuildCommand(cli, tool, args, options);
}

export function addBuildCommands(program: Command): void {
  toolCommand(program, "build", {
    tool: "buildApp",
    summary: "Build an Xcode or Gradle project",
    examples: ["handset build", "handset build --scheme Shop --configuration Release --print"],
    flags: NO_TOOL_FLAGS,
    options: addBuildFlags,
    run: (cli, { args, options }) => build(cli, "buildApp", args, options),
  });

  toolCommand(program, "test [only...]", {
    tool: "testApp",
    summary: "Build a project and run its tests on the device",
    examples: ["handset test", "handset test ShopTests/CartTests", "handset test --unit --module app --watch"],
    flags: NO_TOOL_FLAGS,
    options: addBuildFlags,
    run: (cli, { args, options }) => build(cli, "testApp", args, options),
  });

  extendCommand<"launchApp">(program, "launch", {
    examples: [
      "handset launch --build --watch  # from an edit to the running app",
      "handset launch --build --console",
      "handset launch --environment staging  # its app, with its arguments and preferences",
    ],
    options: (launch) =>
      addBuildFlags(
        launch
          .runs("buildAndLaunch", "--build")
          .spells({ installOnly: "--console" })
          .option("--build", "build the project here, install it, and launch that"),
      ),
    async run(cli, { args: given, options }, proceed) {
      const { appId, args, env, ...others } = given;
      if (!options.build) {
        const stray = Object.keys(BUILD_FLAGS).find((name) => options[name] !== undefined);
        if (stray) throw usageError(`--${stray} is for building. Add --build.`);
        const environment = await loadEnvironment(options.environment as string | undefined);
        if (!environment) return proceed();
        const { launchIn } = await import("./launch.js");
        return proceed(await launchIn(cli, environment, given, { isAskedFor: options.environment !== undefined }));
      }
      if (appId) throw usageError(`--build launches the app that it builds. Leave out ${appId}.`);
      const [unused] = Object.keys(others);
      if (unused) throw usageError(`--build cannot be combined with ${unused}. Build first, then launch with it.`);
      return build(cli, "buildAndLaunch", { args, env }, options);
    },
  });

  command(
    program,
    "screenshots <scenarios>",
    "Photograph each deep link of a file, on several devices, light and dark",
    [
      "handset screenshots scenarios.txt --all",
      'handset screenshots scenarios.txt --on "17 pro" --on pixel --format markdown -o docs/screens',
    ],
  )
    .option(
      "--on <device>",
      "a device's id or name (repeatable), booted if need be; by default the session's, or one from the pool",
      (device, before: string[] = []) => [...before, device],
    )
    .option("--all", "every running simulator, emulator and virtual device; --platform narrows it")
    .addOption(
      new Option(
        "--appearance <choice>",
        "both takes dark first, and so leaves the device light; current leaves it as it is",
      )
        .choices(["both", "light", "dark", "current"])
        .default("both"),
    )
    .addOption(new Option("--format <choice>", "of the gallery").choices(["html", "markdown"]).default("html"))
    .option(
      "-o, --output <path>",
      "the folder for index.html or index.md, and <device>/<name>.<appearance>.png. File names keep only letters and digits, and are numbered if they clash. An index that is no gallery is never overwritten",
      "screenshots",
    )
    .option("--app <id>", "stop this app before each link, so that each starts afresh")
    .addOption(
      new Option(
        "--wait <duration>",
        "how long a link needs to open. Pictures are then taken until two in a row are the same, six at most",
      )
        .argParser(parseWait)
        .default(1000, "1s"),
    )
    .action(
      action(async (cli, file: string, options: GalleryOptions) => {
        await (await import("./gallery/run.js")).runGalleryCommand(cli, file, options);
      }),
    );
}
