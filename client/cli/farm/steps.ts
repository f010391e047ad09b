import { quoteWord } from "../../../host/processes/quote.js";
import type { Cli } from "../frame/cli.js";
import { type FarmRecord, memberFolder, serverFolder } from "./folder.js";
import type { Member } from "./members.js";

/** Lines to run on one machine. */
export interface Step {
  /** A server's host, or a member's name. */
  on: string;
  why: string;
  run: string[];
}

/** A path that begins with a dash would be taken for a flag. */
const asWord = (path: string) => quoteWord(path.startsWith("-") ? `./${path}` : path);

/** nats-server looks for the files that its config names in the folder that it runs in. */
const inServerFolder = (farm: string, line: string) => `(cd ${asWord(serverFolder(farm))} && ${line})`;

export const startSteps = (farm: string, { servers }: FarmRecord): Step[] =>
  servers.map(({ name, host }) => ({
    on: host,
    why: "start the server, and keep it running",
    run: [inServerFolder(farm, `nats-server -c ${name}.conf`)],
  }));

export const reloadSteps = (farm: string, { servers }: FarmRecord): Step[] =>
  servers.map(({ name, host }) => ({
    on: host,
    why: "have the server read its members again",
    run: [inServerFolder(farm, `nats-server --signal reload=${name}.pid`)],
  }));

export const joinSteps = (farm: string, members: readonly Member[]): Step[] =>
  members.map(({ name, roles }) => ({
    on: name,
    why: [roles.worker && "offer its devices", roles.user && "use the farm's devices"].filter(Boolean).join(" and "),
    run: [`handset farm join ${asWord(memberFolder(farm, name))}`, "handset daemon restart", "handset farm status"],
  }));

export function printSteps(cli: Cli, folder: string, remarks: string[], steps: Step[]): Promise<void> {
  const blocks = steps.map(({ on, why, run }) => [`On ${on}, to ${why}:`, ...run].join("\n  "));
  return cli.print({ folder, remarks, steps }, () => [remarks.join("\n"), ...blocks].join("\n\n"));
}
