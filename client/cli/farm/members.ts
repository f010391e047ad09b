import { memberName } from "../../../protocol/config/farm.js";
import { HandsetError } from "../../../protocol/errors.js";
import { permissionsOf } from "../../../protocol/farm-subjects.js";
import { usageError } from "../frame/exit.js";
import { asJson, type FarmRecord } from "./folder.js";

export interface MemberFlags {
  folder: string;
  worker?: string[];
  user?: string[];
}

export interface Member {
  name: string;
  roles: { worker?: string; user?: string };
  seed: string;
  publicKey: string;
}

export const WEBSOCKET_CONFIG = "websocket.json";

/** Each with a new key. A name that is given as both a worker and a user is one member. */
export async function makeMembers({ worker = [], user = [] }: Omit<MemberFlags, "folder">): Promise<Member[]> {
  const names = [...new Set([...worker, ...user])];
  if (names.length === 0) throw usageError("Name the members, as in --worker mac-1 --user ada.");
  for (const name of names) {
    const mistake = memberName.safeParse(name).error?.issues[0]?.message;
    if (mistake) throw usageError(`The name ${JSON.stringify(name)} ${mistake}.`);
  }
  const { nkeys } = await import("@nats-io/transport-node");
  return names.map((name) => {
    const pair = nkeys.createUser();
    const roles = { worker: worker.find((each) => each === name), user: user.find((each) => each === name) };
    return { name, roles, seed: Buffer.from(pair.getSeed()).toString(), publicKey: pair.getPublicKey() };
  });
}

/** All that a member's machine needs. The folder also serves as a daemon's home. */
export function memberFiles({ name, roles, seed }: Member, { servers, ca }: FarmRecord) {
  const configFor = (urls: string[]) =>
    urls.length === 0
      ? undefined
      : asJson({ farm: { servers: urls, ...roles, nkey: `${name}.nk`, tls: ca && { ca: "ca.pem" } } });
  return {
    "config.json": configFor(servers.map(({ url }) => url)),
    [WEBSOCKET_CONFIG]: configFor(servers.flatMap(({ websocketUrl }) => websocketUrl ?? [])),
    [`${name}.nk`]: `${seed}\n`,
    "ca.pem": ca,
  };
}

// The servers' list of members is changed a line at a time, so whatever else was written in it is kept.

export const EMPTY_LIST = `# Who may connect. \`handset farm add\` and \`remove\` find a member by the name that ends its line.
authorization: {
  timeout: 5
  users: [
  ]
}
`;
const LIST_START = /^\s*users\s*[:=]\s*\[\s*$/;

const nameOn = (line: string) => /^\s*\{.*\bnkey\b.*\}[\s,]*#\s*(\S+)\s*$/.exec(line)?.[1];

export const namesIn = (list: string) => list.split("\n").flatMap((line) => nameOn(line) ?? []);

export function withMembers(list: string, members: readonly Member[], path: string): string {
  const lines = list.split("\n");
  const start = lines.findIndex((line) => LIST_START.test(line));
  if (start === -1) throw new HandsetError("invalid_file", `${path} lacks the line "users: [". Put it back.`);
  const added = members.map(({ name, roles, publicKey }) => {
    const { publish, subscribe } = permissionsOf(roles);
    const permissions = `{ publish: ${JSON.stringify(publish)}, subscribe: ${JSON.stringify(subscribe)} }`;
    return `    { nkey: "${publicKey}", permissions: ${permissions} } # ${name}`;
  });
  lines.splice(start + 1, 0, ...added);
  return lines.join("\n");
}

export function withoutMembers(list: string, names: readonly string[]): string {
  const lines = list.split("\n");
  return lines.filter((line) => !names.includes(nameOn(line) ?? "")).join("\n");
}
