import { existsSync, statSync } from "node:fs";
import { packageVersion } from "../../../host/installation/package.js";
import { findPlaces, MAX_SOCKET_PATH_BYTES } from "../../../host/places.js";
import { quoteWord } from "../../../host/processes/quote.js";
import { findInstalledService, findServiceManager } from "../../../launchd/index.js";
import { hasCode, messageOf } from "../../../protocol/errors.js";
import type { ListedDevice } from "../../../protocol/tools/devices.js";
import { HandsetClient } from "../../library/client.js";
import { type DaemonInfo, probeDaemon } from "../../library/starting/probe.js";
import { protectedPathWarning, WITHOUT_THE_AGENT } from "../../library/starting/protected-folders.js";
import { compareVersions } from "../../library/versions.js";
import { unusableAndroidDevice } from "./android.js";
import { withoutFarms } from "./farm.js";
import { type CheckContext, EDIT_CONFIG, error, type Finding, off, ok, warning } from "./finding.js";
import { checkPhone } from "./iphones.js";

const MOVE_SOCKET = 'export AUTOMOBILE_DAEMON_SOCKET_PATH="$HOME/.handset.sock"';
const INSTALL = "handset daemon install";

function checkVersion({ version, pid }: DaemonInfo, restart: string): Finding {
  const order = compareVersions(version, packageVersion());
  if (order === 0) return ok("daemon", `handset ${version} is running (pid ${pid})`);
  const relation = order < 0 ? "older" : "newer";
  const message = `version ${version} is running, which is ${relation} than this command's ${packageVersion()}.`;
  return warning("daemon", order < 0 ? message : `${message} Upgrade this copy, or go back to its version.`, restart);
}

function checkSocketMode(socket: string): Finding {
  // After a plain stat of a socket, Node's realpath stops following links, and loads linked packages twice over.
  if ((statSync(socket, { bigint: true }).mode & 0o077n) === 0n) return ok("socket", socket);
  return error(
    "socket",
    `other users can reach ${socket}, and so drive your devices.`,
    `chmod 600 ${quoteWord(socket)}`,
  );
}

/** The socket and whoever serves it. It starts nothing. */
export async function checkDaemon({
  env,
  signal,
}: CheckContext): Promise<{ findings: Finding[]; daemon?: DaemonInfo }> {
  const { socket } = findPlaces(env);
  if (Buffer.byteLength(socket) > MAX_SOCKET_PATH_BYTES) {
    return { findings: [error("socket", `${socket} is over the ${MAX_SOCKET_PATH_BYTES}-byte limit.`, MOVE_SOCKET)] };
  }
  let daemon: DaemonInfo | undefined;
  try {
    daemon = await probeDaemon(env, signal);
  } catch (failure) {
    signal.throwIfAborted();
    const fix = hasCode(failure, "unsafe_socket") ? MOVE_SOCKET : `lsof ${quoteWord(socket)}`;
    return { findings: [error("socket", messageOf(failure), fix)] };
  }
  if (!daemon) {
    const notRunning = off("daemon", "not running. The first command that needs it starts it.", "handset daemon start");
    return { findings: [ok("socket", `${socket} is free`), notRunning] };
  }
  // The agent would start whichever copy it was installed from.
  const restart = existsSync(findServiceManager(env)?.file ?? "") ? INSTALL : "handset daemon restart";
  return { findings: [checkSocketMode(socket), checkVersion(daemon, restart)], daemon };
}

export async function checkAgent({ env }: CheckContext, isRunning: boolean): Promise<Finding[]> {
  const service = findServiceManager(env);
  if (!service) return [];
  const { file, kind, name } = service;
  if (!existsSync(file)) {
    return [off("agent", `not installed with ${kind}, so nothing restarts the daemon after a crash.`, INSTALL)];
  }
  const paths = await service.installedPaths().catch(() => []);
  if (paths.length === 0) return [error("agent", `${file} is damaged.`, INSTALL)];
  const gone = paths.find((path) => !existsSync(path));
  if (gone) return [error("agent", `${file} runs ${gone}, which is no longer there.`, INSTALL)];
  if (kind === "launchd" && (statSync(file).mode & 0o022) !== 0) {
    return [error("agent", `launchd refuses ${file}, as others may write to it.`, `chmod 644 ${quoteWord(file)}`)];
  }
  if (!(await service.isLoaded())) {
    const fix = isRunning ? "handset daemon restart" : "handset daemon start";
    return [warning("agent", `${name} is installed, but ${kind} is not running it.`, fix)];
  }
  if (isRunning) return [ok("agent", `${name} is loaded by ${kind}`)];
  const message = `${name} is loaded, but no daemon answers. \`handset daemon logs --stderr\` has the reason.`;
  return [error("agent", message, "handset daemon restart")];
}

export async function checkAgentAccess({ env }: CheckContext): Promise<Finding[]> {
  const service = findInstalledService(env);
  if (service?.kind !== "launchd") return [];
  const needed = [...(await service.installedPaths().catch(() => [])), findPlaces(env).home, process.cwd()];
  const message = protectedPathWarning(needed, env);
  return message ? [warning("folders", `${message}.`, WITHOUT_THE_AGENT)] : [];
}

function checkDevice(device: ListedDevice): Finding[] {
  const { deviceId, name, platform, kind, state, problem, poolStatus, automation } = device;
  const ofPhone = kind === "iphone" && checkPhone(device);
  if (ofPhone) return [ofPhone];
  const check = `device ${deviceId}`;
  if (platform === "android" && (state === "unauthorized" || state === "offline")) {
    const finding = unusableAndroidDevice(deviceId, problem?.includes("no permissions") ? "no permissions" : state);
    return [problem ? { ...finding, message: problem } : finding];
  }
  if (poolStatus === "error") return [warning(check, `${name}: ${problem ?? state}`, "handset daemon restart")];
  if (state !== "booted") return [];
  if (!automation) return [ok(check, `${name} is ready`)];
  const message = `${name} is driven through ${automation.path}`;
  const { reason, cause } = automation;
  if (!reason) return [ok(check, message)];
  // A fallback that was chosen is no fault. The reason names its own cure, where there is one.
  if (cause === "config") return [off(check, `${message}. ${reason}`, EDIT_CONFIG)];
  if (cause !== "failure") return [ok(check, `${message}. ${reason}`)];
  const fix = `handset call ide/updateService ${quoteWord(JSON.stringify({ deviceId, platform }))}`;
  return [warning(check, `${message}. ${reason}`, fix)];
}

/** What the running daemon makes of each of this machine's devices that is on. `farm` tells of the others. */
export async function checkDevices(
  { env, signal }: CheckContext,
  farm: Finding[] | Promise<Finding[]>,
): Promise<Finding[]> {
  const client = new HandsetClient({ env, warn() {} });
  try {
    const { problems = [] } = await client.request("daemon/refreshDevices", {}, { signal });
    const { devices } = await client.tool("listDevices", {}, { signal });
    const untold = withoutFarms(problems, await farm);
    const failedListings = untold.map((problem) => error("devices", problem, "handset daemon restart"));
    return [...failedListings, ...devices.filter(({ worker }) => worker === undefined).flatMap(checkDevice)];
  } catch (failure) {
    signal.throwIfAborted();
    return [error("devices", `the daemon cannot list them: ${messageOf(failure)}`, "handset daemon restart")];
  } finally {
    await client.close();
  }
}
