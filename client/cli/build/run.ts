import { relative, resolve } from "node:path";
import { withSettings } from "../../../host/environments.js";
import { HandsetError, hasCode, isActionFailure } from "../../../protocol/errors.js";
import type { BuildReport } from "../../../protocol/models/build.js";
import { TOOLCHAIN_VARIABLES } from "../../../protocol/models/toolchain.js";
import type { ToolOutput } from "../../../protocol/tools/index.js";
import type { CallOptions } from "../../library/connection.js";
import { unwrapResult } from "../../library/results.js";
import type { Cli } from "../frame/cli.js";
import { environmentNameOf } from "../frame/environment.js";
import { usageError } from "../frame/exit.js";
import { toJson } from "../frame/format.js";
import { keepLease } from "../frame/keep-lease.js";
import { writeStderr } from "../frame/output.js";
import { showConsole } from "../frame/terminal.js";
import { formatCommand, formatDiagnostics } from "./report.js";

export type BuildTool = "buildApp" | "testApp" | "buildAndLaunch";

interface BuildFlags {
  project?: string;
  scheme?: string;
  configuration?: string;
  module?: string;
  variant?: string;
  environment?: string;
  clean?: boolean;
  print?: boolean;
  watch?: boolean;
  verbose?: boolean;
  console?: boolean;
}

type Call = (more?: object) => Promise<BuildReport>;
/** Shows the console of the app that a build installed, until it exits or `signal` stops it. */
type ShowConsole = (
  report: BuildReport & Pick<ToolOutput<"buildAndLaunch">, "launch">,
  signal: AbortSignal,
) => ReturnType<typeof showConsole>;

/** Prints a build's diagnostics, whether it passed or failed. */
async function buildOnce(cli: Cli, call: Call, more?: object): Promise<BuildReport> {
  const report = await call(more).catch(async (error: unknown) => {
    if (!cli.json && error instanceof HandsetError) await cli.line(formatDiagnostics(error.details ?? {}));
    throw error;
  });
  await cli.print(report, () =>
    [formatDiagnostics(report), report.message, report.product?.path].filter(Boolean).join("\n"),
  );
  return report;
}

/** With `--json`, the build and the app's run are one object. */
async function buildAndShowConsole(cli: Cli, call: Call, showApp: ShowConsole): Promise<void> {
  const report = await (cli.json ? call() : buildOnce(cli, call));
  const ended = await showApp(report, cli.signal);
  if (cli.json) await cli.printJson({ ...report, ...ended });
  process.exitCode = ended.exitCode;
}

/** What a later edit, or waiting, can mend. Anything else would fail in the same way at every change. */
function isTemporary(error: unknown): error is HandsetError {
  return (
    isActionFailure(error) ||
    hasCode(error, "invalid_file", "timeout", "device_busy", "shutting_down", "connection_lost")
  );
}

async function reportIfTemporary(cli: Cli, error: unknown): Promise<void> {
  if (!isTemporary(error)) throw error;
  const { message, code, details } = error;
  if (cli.json) await cli.write(`${toJson({ success: false, error: message, code, ...details })}\n`);
  else cli.note(message);
}

/** Shows an app's console until it exits or `edited` settles. */
async function showConsoleUntil(
  cli: Cli,
  edited: Promise<unknown>,
  showApp: ShowConsole,
  report: BuildReport,
): Promise<void> {
  const over = new AbortController();
  const stop = () => over.abort();
  edited.then(stop, stop);
  try {
    const { exitCode } = await showApp(report, over.signal);
    cli.note(`The app exited${exitCode === undefined ? "" : ` with ${exitCode}`}.`);
  } catch (error) {
    if (!over.signal.aborted) await reportIfTemporary(cli, error);
  }
}

async function buildOnChange(cli: Cli, call: Call, showApp?: ShowConsole): Promise<void> {
  const { SourceWatcher } = await import("./watch.js");
  const { sources, project } = await call({ dryRun: true });
  const root = sources?.root ?? project.path;
  // It watches before it builds, so that an edit made during the first build is not missed.
  const watcher = await SourceWatcher.start({ root, ignore: sources?.ignore ?? [] }, (text) => cli.note(text));
  // An editor may sit idle for longer than the lease lasts.
  const stopRenewing = keepLease(cli);
  try {
    for (let more = {}; ; more = { clean: false }) {
      const report = await buildOnce(cli, call, more).catch((error: unknown) => reportIfTemporary(cli, error));
      cli.note(`Watching ${root}. Ctrl-C stops.`);
      const edited = watcher.next(cli.signal);
      if (report && showApp) await showConsoleUntil(cli, edited, showApp, report);
      const [first = "", ...others] = await edited;
      cli.note(`Changed: ${relative(root, first)}${others.length > 0 ? ` and ${others.length} more` : ""}`);
    }
  } finally {
    stopRenewing();
    await watcher.close();
  }
}

export async function runBuildCommand(cli: Cli, tool: BuildTool, args: object, flags: BuildFlags): Promise<void> {
  const { project = ".", scheme, configuration, module, variant, clean, print, watch, verbose } = flags;
  if (print && watch) throw usageError("--print builds nothing, so there is nothing to watch. Drop one of them.");
  if (flags.console && watch && cli.json) {
    throw usageError(
      "--json gives an app's output only once it exits, which --watch does not wait for. Drop one of them.",
    );
  }
  const toolchainEnv = Object.fromEntries(TOOLCHAIN_VARIABLES.map((name) => [name, process.env[name] || undefined]));
  const given = {
    // The console starts the app, which would otherwise run twice and lose its first words.
    ...(flags.console ? { installOnly: true } : args),
    path: resolve(project),
    scheme,
    configuration,
    module,
    variant,
    environment: environmentNameOf(flags.environment),
    clean,
    toolchainEnv,
    streamLog: verbose,
  };
  const options: CallOptions = {
    idempotencyKey: watch ? undefined : cli.options.idempotencyKey,
    ...(verbose && { onProgress: ({ output }) => output && writeStderr(Buffer.from(output.data, "base64")) }),
  };
  const call: Call = async (more) =>
    unwrapResult(tool, await cli.callTool(tool, { ...given, ...more }, options)) as BuildReport;

  // The command's idempotency key went to the build.
  const showApp: ShowConsole = ({ product, deviceId, launch }, signal) => {
    const own = withSettings({ launchArgs: launch?.args, launchEnv: launch?.env }, args);
    return showConsole(cli, { ...own, appId: product?.appId ?? "", deviceId }, { signal, idempotencyKey: undefined });
  };

  if (print) {
    const report = await call({ dryRun: true });
    await cli.print(report, () => (report.commands ?? []).map(formatCommand).join("\n"));
  } else if (watch) await buildOnChange(cli, call, flags.console ? showApp : undefined);
  else if (flags.console) await buildAndShowConsole(cli, call, showApp);
  else await buildOnce(cli, call);
}
