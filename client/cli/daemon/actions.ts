import { existsSync } from "node:fs";
import { join } from "node:path";
import { binPath } from "../../../host/installation/package.js";
import { findPlaces } from "../../../host/places.js";
import { hasReadyLine } from "../../../host/socket/ready-line.js";
import {
  findInstalledService,
  findServiceManager,
  type ServiceManager,
  serviceManager,
} from "../../../launchd/index.js";
import { HandsetError } from "../../../protocol/errors.js";
import { checkDaemonLoads, type DaemonOptions, DaemonOutput, daemonArguments } from "../../library/starting/launch.js";
import { type DaemonInfo, probeDaemon } from "../../library/starting/probe.js";
import { protectedPathWarning, WITHOUT_THE_AGENT } from "../../library/starting/protected-folders.js";
import { checkStartOptions, startDaemon } from "../../library/starting/start.js";
import type { Cli } from "../frame/cli.js";
import { EXIT } from "../frame/exit.js";
import { fields, formatDuration } from "../frame/format.js";
import { installService, uninstallService } from "./install.js";
import { describeJob } from "./job.js";
import { formatLogLine, readLog } from "./logs.js";
import { stopDaemon } from "./stop.js";

const { env } = process;

const identify = ({ pid, version, socketPath }: DaemonInfo) => `handset ${version} (pid ${pid}) on ${socketPath}`;
const warnWith = (cli: Cli) => (line: string) => cli.note(`handset: ${line}`);
const describeService = ({ kind, name, file }: ServiceManager) => ({ manager: kind, name, file });

export async function start(cli: Cli, options: DaemonOptions): Promise<void> {
  const running = await probeDaemon(env, cli.signal, warnWith(cli));
  const daemon = running ?? (await startDaemon(env, { ...options, signal: cli.signal }));
  const asked = daemonArguments({ ...daemon.options, ...options }).join("\0");
  if (asked !== daemonArguments(daemon.options).join("\0")) {
    const message = `A daemon with other options is already running: ${identify(daemon)}.`;
    throw new HandsetError("already_running", `${message} Give these to \`handset daemon restart\`.`);
  }
  await cli.print({ ...daemon, alreadyRunning: running !== undefined }, () =>
    running ? `Already running: ${identify(daemon)}` : `Started ${identify(daemon)}`,
  );
}

export async function stop(cli: Cli): Promise<void> {
  const daemon = await stopDaemon(env, cli.signal);
  await cli.print({ stopped: daemon !== undefined, pid: daemon?.pid }, () =>
    daemon ? `Stopped ${identify(daemon)}` : "The daemon was not running.",
  );
}

export async function restart(cli: Cli, options: DaemonOptions): Promise<void> {
  // What would stop the new daemon from starting should not cost the old one.
  const service = findInstalledService(env);
  checkStartOptions(service, options);
  await (await import("../../../host/user-files/config.js")).loadConfig(findPlaces(env).config);
  if (!service) await checkDaemonLoads();
  const before = await stopDaemon(env, cli.signal);
  const daemon = await startDaemon(env, { ...(!service && before?.options), ...options, signal: cli.signal });
  await cli.print(daemon, () => `${before ? "Restarted" : "Started"} ${identify(daemon)}`);
}

export async function status(cli: Cli): Promise<void> {
  const places = findPlaces(env);
  const installed = findInstalledService(env);
  const [daemon, loaded] = await Promise.all([probeDaemon(env, cli.signal, warnWith(cli)), installed?.isLoaded()]);
  const service = installed ? { ...describeService(installed), loaded } : null;
  const result = { running: daemon !== undefined, socketPath: places.socket, home: places.home, ...daemon, service };
  await cli.print(result, () => {
    const details = fields({
      pid: daemon?.pid,
      version: daemon?.version,
      uptime: daemon && formatDuration(Date.now() - daemon.startedAt),
      drivers: daemon && (daemon.drivers.join(", ") || "none"),
      socket: result.socketPath,
      home: result.home,
      service: service ? `${service.name} (${service.manager}, ${loaded ? "loaded" : "not loaded"})` : "not installed",
    });
    return `${daemon ? "The daemon is running." : "The daemon is not running. `handset daemon start` starts it."}\n${details}`;
  });
  if (!daemon) process.exitCode = EXIT.daemon;
}

export async function logs(cli: Cli, options: { lines: number; follow?: boolean; stderr?: boolean }): Promise<void> {
  // The running daemon may have been given another home than this shell has. A stuck one still has a log.
  const daemon = await probeDaemon(env, AbortSignal.timeout(1000)).catch(() => undefined);
  const places = findPlaces({ ...env, ...(daemon && { HANDSET_HOME: daemon.home }) });
  const output = new DaemonOutput(places);
  const path = options.stderr ? output.path : join(places.logs, "daemon.log");
  if (!existsSync(path)) cli.note(`Nothing has been written to ${path} yet.`);
  for await (const line of readLog(path, options.lines, options.follow ? cli.signal : undefined)) {
    await cli.line(cli.json ? line : formatLogLine(line));
    if (cli.signal.aborted) return;
  }
  // A daemon that lives and ends well writes one line there, as it starts.
  const lastWords = output.text().trim().split("\n").at(-1);
  if (!options.stderr && !daemon && lastWords && !hasReadyLine(lastWords)) {
    cli.note("The daemon also wrote outside its log, as it does when it fails: `handset daemon logs --stderr`.");
  }
}

export async function install(cli: Cli, given: DaemonOptions & { print?: ServiceManager["kind"] }): Promise<void> {
  const { print, ...options } = given;
  if (print) return cli.write(await serviceManager(print, env).render(await describeJob(env, options, print)));
  const needed = [binPath(), process.execPath, findPlaces(env).home, options.app ?? [], process.cwd()].flat();
  const warning = findServiceManager(env)?.kind === "launchd" ? protectedPathWarning(needed, env) : undefined;
  // Said first, since it may be why the installation fails.
  if (warning && !cli.json) cli.note(`warning: ${warning}: \`${WITHOUT_THE_AGENT}\`.`);
  const { service, changed, daemon } = await installService(env, options);
  await cli.print(
    { ...describeService(service), changed, pid: daemon.pid, warning },
    () => `${changed ? "Installed" : "Already installed:"} ${service.file}\nRunning ${identify(daemon)}`,
  );
}

export async function uninstall(cli: Cli): Promise<void> {
  const service = await uninstallService(env);
  await cli.print({ removed: service !== undefined, ...(service && describeService(service)) }, () =>
    service ? `Removed ${service.file}\nKept ${findPlaces(env).home}` : "The daemon was not installed.",
  );
}
