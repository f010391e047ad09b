import { statSync } from "node:fs";
import { resolve } from "node:path";
import { findPlaces } from "../../../host/places.js";
import { quoteWord } from "../../../host/processes/quote.js";
import { readFarmKeys } from "../../../host/user-files/farm-keys.js";
import type { FarmConfig } from "../../../protocol/config/farm.js";
import { messageOf } from "../../../protocol/errors.js";
import type { FarmWorker } from "../../../protocol/methods/farm.js";
import { HandsetClient } from "../../library/client.js";
import {
  describeDevices,
  describeRoles,
  type FarmStatus,
  isOutOfDate,
  NO_WORKERS,
  NOT_RESTARTED,
} from "../farm/status.js";
import { type CheckContext, EDIT_CONFIG, error, type Finding, ok, warning } from "./finding.js";

const CHECK = "farm";
const LOOK_AGAIN = "handset farm status";

async function checkKeys(farm: FarmConfig, home: string): Promise<Finding[]> {
  try {
    await readFarmKeys(farm, home);
  } catch (failure) {
    return [error(CHECK, messageOf(failure), EDIT_CONFIG)];
  }
  const secrets = [farm.nkey, farm.creds, farm.tls?.key].flatMap((path) => (path ? resolve(home, path) : []));
  const open = secrets.filter((path) => (statSync(path).mode & 0o077) !== 0);
  return open.map((path) => warning(CHECK, `others may be able to read ${path}.`, `chmod 600 ${quoteWord(path)}`));
}

function checkWorker(worker: FarmWorker): Finding {
  const { name, problem, machine, version } = worker;
  if (problem) return warning(`worker ${name}`, problem, LOOK_AGAIN);
  return ok(`worker ${name}`, [machine, `handset ${version}`, describeDevices(worker)].filter(Boolean).join(", "));
}

function checkMembers(status: FarmStatus): Finding[] {
  const { problem, connectedTo, workers } = status;
  const own = problem ? error(CHECK, problem, EDIT_CONFIG) : ok(CHECK, `${describeRoles(status)}, on ${connectedTo}`);
  if (!connectedTo) return [own];
  if (workers.length === 0) return [own, warning(CHECK, NO_WORKERS, LOOK_AGAIN)];
  return [own, ...workers.filter((worker) => !problem || worker.problem !== problem).map(checkWorker)];
}

/** Only the daemon connects to a server, so without one this checks the key files alone. */
export async function checkFarm({ config: { farm }, env, signal }: CheckContext, isRunning: boolean) {
  const keys = farm ? await checkKeys(farm, findPlaces(env).home) : [];
  if (keys.some(({ status }) => status === "error")) return keys;
  if (!isRunning) {
    const idle = farm && `this machine is ${describeRoles(farm)} only while the daemon runs. The server was not tried.`;
    return idle ? [...keys, warning(CHECK, idle, "handset daemon start")] : [];
  }
  const client = new HandsetClient({ env, warn() {} });
  try {
    const status = await client.request("farm/status", {}, { signal });
    if (isOutOfDate(status, farm)) return [...keys, error(CHECK, NOT_RESTARTED, "handset daemon restart")];
    return farm ? [...keys, ...checkMembers(status)] : [];
  } catch (failure) {
    signal.throwIfAborted();
    return farm ? [error(CHECK, `the daemon cannot tell of it: ${messageOf(failure)}`, "handset daemon restart")] : [];
  } finally {
    await client.close();
  }
}

/** A listing repeats the farm's problems, which a restart does not mend. */
export function withoutFarms(problems: readonly string[], farm: readonly Finding[]): string[] {
  const isTold = (problem: string) => farm.some(({ message }) => withoutNumbers(message) === withoutNumbers(problem));
  return problems.filter((problem) => !/^(?:The farm:|No worker of the farm)/.test(problem) && !isTold(problem));
}

/** A worker's silence grows between two questions. */
const withoutNumbers = (text: string) => text.replace(/\d+ s\b/, "");
