import { type ChildProcess, spawn } from "node:child_process";
import { mkdir, rm, writeFile } from "node:fs/promises";
import { Socket } from "node:net";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { packagePath } from "../../host/installation/package.js";
import { findPlaces } from "../../host/places.js";
import { makeSocketFolder } from "../../host/socket/folder.js";
import { hasReadyLine } from "../../host/socket/ready-line.js";
import { HandsetError } from "../../protocol/errors.js";
import { daemonArguments, readFailures } from "../library/starting/launch.js";

const START_TIMEOUT_MS = 60_000;
const STOP_TIMEOUT_MS = 15_000;
const MAX_OUTPUT_CHARACTERS = 64_000;

export interface DaemonProcess {
  /** The variables that lead a client to it. */
  env: Record<"AUTOMOBILE_DAEMON_SOCKET_PATH" | "AUTOMOBILE_DAEMON_PID_FILE_PATH" | "HANDSET_HOME", string>;
  /** Resolves once the process and its folder are gone. */
  stop(): Promise<void>;
}

function listening(child: ChildProcess): Promise<void> {
  let said = "";
  return new Promise((resolve, reject) => {
    const fail = (what: string) =>
      reject(readFailures(said).at(-1) ?? new HandsetError("daemon_unreachable", `The daemon ${what}. ${said}`.trim()));
    const timer = setTimeout(fail, START_TIMEOUT_MS, `did not start within ${START_TIMEOUT_MS / 1000} s`).unref();
    child.once("error", (error) => fail(`could not be started: ${error.message}`));
    child.once("close", (code, signal) => fail(`ended as it started (${signal ?? `exit ${code}`})`));
    child.stderr?.setEncoding("utf8").on("data", (chunk: string) => {
      if (said.length < MAX_OUTPUT_CHARACTERS) said += chunk;
      if (!hasReadyLine(said)) return;
      clearTimeout(timer);
      resolve();
    });
  });
}

async function end(child: ChildProcess): Promise<void> {
  if (child.pid === undefined || child.exitCode !== null || child.signalCode !== null) return;
  const timer = setTimeout(() => child.kill("SIGKILL"), STOP_TIMEOUT_MS);
  await new Promise((resolve) => child.once("exit", resolve).kill("SIGTERM"));
  clearTimeout(timer);
}

/** A daemon with a socket and a home of its own, that sees no real device. It does not keep this process alive. */
export async function spawnPrivateDaemon(
  virtual: number,
  app?: string | object,
  config?: object,
): Promise<DaemonProcess> {
  const folder = await makeSocketFolder("handset-", "d.sock");
  const places = findPlaces({
    AUTOMOBILE_DAEMON_SOCKET_PATH: join(folder, "d.sock"),
    HANDSET_HOME: join(folder, "home"),
  });
  const env = {
    AUTOMOBILE_DAEMON_SOCKET_PATH: places.socket,
    AUTOMOBILE_DAEMON_PID_FILE_PATH: places.pidFile,
    HANDSET_HOME: places.home,
  };
  let child: ChildProcess | undefined;
  const stop = async () => {
    if (child) await end(child);
    await rm(folder, { recursive: true, force: true, maxRetries: 3 });
  };
  try {
    await mkdir(places.home, { mode: 0o700 });
    await writeFile(places.config, JSON.stringify({ ...config, android: { enabled: false }, ios: { enabled: false } }));
    const appFile = typeof app === "object" ? join(folder, "app.json") : app;
    if (appFile && typeof app === "object") await writeFile(appFile, JSON.stringify(app, undefined, 2));

    const preload = pathToFileURL(packagePath("dist/assets/private-daemon.mjs")).href;
    // Detached, so that Ctrl-C reaches only the program that started it, which can then release and stop in order.
    child = spawn(process.execPath, ["--import", preload, ...daemonArguments({ virtual, app: appFile })], {
      env: { ...process.env, ...env, HANDSET_PRIVATE_FOLDER: folder },
      stdio: ["ignore", "ignore", "pipe", "ipc"],
      detached: true,
    });
    await listening(child);
    child.unref();
    child.channel?.unref();
    if (child.stderr instanceof Socket) child.stderr.unref();
    return { env, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
