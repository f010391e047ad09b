import { isDeepStrictEqual } from "node:util";
import { findPlaces } from "../../../host/places.js";
import { loadConfig } from "../../../host/user-files/config.js";
import type { FarmConfig } from "../../../protocol/config/farm.js";
import type { FarmWorker } from "../../../protocol/methods/farm.js";
import type { MethodResult } from "../../../protocol/methods/index.js";
import type { Cli } from "../frame/cli.js";
import { EXIT } from "../frame/exit.js";
import { safeLine, table } from "../frame/format.js";

export type FarmStatus = MethodResult<"farm/status">;
type Roles = Pick<FarmConfig, "worker" | "user">;

export const NO_FARM = "This machine is in no farm. `handset farm init` makes one, and `handset farm join` joins it.";
export const NO_WORKERS = "No worker has been heard. Run `handset farm status` on one: its daemon must be running.";
export const NOT_RESTARTED = "The farm in config.json is not the one that the daemon started with.";

export const describeRoles = ({ worker, user }: Roles) =>
  [worker && `the worker ${worker}`, user && `the user ${user}`].filter(Boolean).join(" and ");

export const describeDevices = ({ devices }: FarmWorker) => devices && `${devices.idle} of ${devices.total} free`;

/** A daemon reads config.json only as it starts. */
export const isOutOfDate = (status: FarmStatus, farm: FarmConfig | undefined) =>
  !isDeepStrictEqual(status.config, farm);

function problemsOf(status: FarmStatus, farm: FarmConfig | undefined): string[] {
  const { enabled, problem, connectedTo, workers } = status;
  const problems = [
    isOutOfDate(status, farm) ? `${NOT_RESTARTED} Run \`handset daemon restart\`.` : !enabled && NO_FARM,
    problem,
    // Without a server, every worker seems away.
    ...(connectedTo ? workers.map((worker) => worker.problem) : []),
    connectedTo && workers.length === 0 && NO_WORKERS,
  ];
  return [...new Set(problems.filter((each) => typeof each === "string"))];
}

export function describeMembers(status: FarmStatus): string {
  const { connectedTo, workers } = status;
  const heading = `This machine is ${describeRoles(status)}, ${connectedTo ? `connected to ${connectedTo}` : "not connected"}.`;
  // Without a server, what was last heard may be untrue.
  const rows = table(connectedTo ? workers : [], {
    worker: ({ name }) => name,
    state: ({ state }) => state,
    machine: ({ machine }) => machine,
    version: ({ version }) => version,
    devices: describeDevices,
    "round trip": ({ roundTripMs }) => (roundTripMs === undefined ? undefined : `${roundTripMs}ms`),
    users: ({ users }) => users?.join(" "),
  });
  return [heading, rows].filter(Boolean).join("\n\n");
}

export async function showStatus(cli: Cli): Promise<void> {
  const { farm } = await loadConfig(findPlaces(process.env).config);
  const status = await cli.request("farm/status");
  const problems = problemsOf(status, farm);
  await cli.print({ ok: problems.length === 0, ...status, problems }, () =>
    [status.enabled && describeMembers(status), problems.map(safeLine).join("\n")].filter(Boolean).join("\n\n"),
  );
  if (problems.length > 0) process.exitCode = EXIT.failed;
}
