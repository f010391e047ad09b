import { type ChildProcess, spawn } from "node:child_process";
import { closeSync, openSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { findPlaces } from "../../../host/places.js";
import { findInstalledService, type ServiceManager } from "../../../launchd/index.js";
import { HandsetError, messageOf } from "../../../protocol/errors.js";
import { type DaemonOptions, DaemonOutput, daemonArguments, placeVariables, readFailures } from "./launch.js";
import { type DaemonInfo, probeDaemon } from "./probe.js";
import { explainDenial } from "./protected-folders.js";

export interface StartOptions extends DaemonOptions {
  /** Stops the wait, not the daemon. */
  signal?: AbortSignal;
}

const START_TIMEOUT_MS = 60_000;
/** How long another daemon may hold the lock without answering: it is either about to listen or about to leave. */
const OTHER_DAEMON_WAIT_MS = 5000;
const POLL_MS = 15;

interface Attempt {
  child?: ChildProcess;
  /** How the child ended, once it has. */
  ending?: string;
}

function spawnDaemon(env: NodeJS.ProcessEnv, options: DaemonOptions, output: DaemonOutput): Attempt {
  const attempt: Attempt = {};
  const fd = openSync(output.path, "a", 0o600);
  // The daemon serves every folder and lease, so it must not keep those of whoever happened to start it.
  const { HANDSET_SESSION: _, ...inherited } = env;
  attempt.child = spawn(process.execPath, daemonArguments(options), {
    env: { ...inherited, ...placeVariables(env) },
    cwd: "/",
    detached: true,
    stdio: ["ignore", fd, fd],
  })
    .once("exit", (code, signal) => {
      attempt.ending = signal ?? `exit ${code}`;
    })
    .once("error", (error) => {
      attempt.ending = messageOf(error);
    });
  attempt.child.unref();
  closeSync(fd);
  return attempt;
}

function didNotStart({ code, message }: HandsetError, service?: ServiceManager): HandsetError {
  // npm builds for the shell's Node, and the service runs the one that it was installed with.
  const andThen = service && code === "missing_program" ? " && handset daemon install" : "";
  return new HandsetError(code, `The daemon did not start: ${message}${andThen}`);
}

function unexplained(what: string, output: DaemonOutput): HandsetError {
  const said = output.text().trim().slice(-2000);
  const message = `The daemon ${what}. Run \`handset daemon run\` to watch it start, or \`handset doctor\`.`;
  return new HandsetError("daemon_unreachable", said ? `${message} It wrote:\n${said}` : message);
}

export function checkStartOptions(service: ServiceManager | undefined, { virtual, app, motion }: DaemonOptions): void {
  if (!service || (virtual ?? app ?? motion) === undefined) return;
  const message = `The daemon is installed with ${service.kind}, which starts it with the options it was installed with.`;
  throw new HandsetError("invalid_params", `${message} Give new ones to \`handset daemon install\`.`);
}

/**
 * Starts the daemon for this environment's socket, unless one runs, and resolves when it answers. Of several that
 * race, the daemon's own lock lets one through, and all the callers get that one.
 */
export async function startDaemon(env: NodeJS.ProcessEnv, options: StartOptions = {}): Promise<DaemonInfo> {
  const { signal } = options;
  const places = findPlaces(env);
  const running = await probeDaemon(env, signal);
  if (running) return running;

  const output = new DaemonOutput(places);
  output.prepare();
  const service = findInstalledService(env);
  checkStartOptions(service, options);
  await service?.start();
  let attempt: Attempt = service ? {} : spawnDaemon(env, options, output);
  let retriesLeft = 1;
  let lockedSince: number | undefined;

  for (const deadline = performance.now() + START_TIMEOUT_MS; performance.now() < deadline; ) {
    await sleep(POLL_MS, undefined, { signal });
    const { ending } = attempt;
    const info = await probeDaemon(env, signal);
    if (info) {
      // A loser that is still loading would otherwise take over if the winner were stopped soon. It has nothing to put
      // away, and would finish its start before it heeded a gentler signal.
      if (attempt.child?.pid !== info.pid) attempt.child?.kill("SIGKILL");
      return info;
    }
    if (!service && ending === undefined) continue;

    const failures = readFailures(output.text());
    const failure = failures.findLast(({ code }) => code !== "already_running");
    if (failure) throw didNotStart(failure, service);
    if (explainDenial(output.text(), env)) throw unexplained("could not be started", output);
    const lockRefusal = failures.at(-1);
    if (!lockRefusal && ending !== undefined) throw unexplained(`ended as it started (${ending})`, output);
    if (!lockRefusal) continue;

    lockedSince ??= performance.now();
    if (performance.now() - lockedSince < OTHER_DAEMON_WAIT_MS) continue;
    if (retriesLeft-- === 0) throw didNotStart(lockRefusal);
    lockedSince = undefined;
    if (!service) attempt = spawnDaemon(env, options, output);
  }
  throw unexplained(`did not answer on ${places.socket} within ${START_TIMEOUT_MS / 1000} s`, output);
}
