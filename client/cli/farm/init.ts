import { existsSync, readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { writeWhole } from "../../../host/replace-file.js";
import { errnoOf, HandsetError } from "../../../protocol/errors.js";
import type { Cli } from "../frame/cli.js";
import { usageError } from "../frame/exit.js";
import { makeCertificates, readOwnCertificate } from "./certificates.js";
import { asJson, type FarmRecord, memberFolder, RECORD_FILE, serverFolder, writePrivate } from "./folder.js";
import { EMPTY_LIST, type MemberFlags, makeMembers, memberFiles, WEBSOCKET_CONFIG, withMembers } from "./members.js";
import { addressOf, MEMBERS_FILE, parseHost, planServers, type Server, serverConfigs } from "./servers.js";
import { joinSteps, printSteps, startSteps } from "./steps.js";

export interface InitFlags extends MemberFlags {
  server?: string[];
  alias?: string[];
  websocket?: number;
  tls?: boolean;
  cert?: string;
  key?: string;
  ca?: string;
}

/** The certificates, as the servers' files and settings. Undefined for a farm without TLS. */
async function planTls({ alias = [], tls, cert, key, ca }: InitFlags, servers: readonly Server[]) {
  if (!cert !== !key || (ca && !cert)) throw usageError("Give --cert and --key together, and --ca only with them.");
  if (!tls && !cert && alias.length === 0 && servers.every(({ isLoopback }) => isLoopback)) return undefined;
  const hosts = [...new Set([...servers, ...alias.map((text) => parseHost("--alias", text))].map(({ host }) => host))];
  const own = cert && key ? await readOwnCertificate({ cert, key, ca }, hosts) : undefined;
  const made = own && servers.length === 1 ? undefined : await makeCertificates(hosts);
  const named = (stem: string) => ({ cert_file: `${stem}.pem`, key_file: `${stem}-key.pem` });
  return {
    ca: (own ?? made)?.ca,
    caKey: made?.caKey,
    settings: { forMembers: named(own ? "own" : "server"), forCluster: { ...named("server"), ca_file: "ca.pem" } },
    files: {
      ...{ "own.pem": own?.cert, "own-key.pem": own?.key },
      ...{ "server.pem": made?.cert, "server-key.pem": made?.key, "ca.pem": made?.ca },
    },
  };
}

function refuseIfUsed(folder: string): void {
  if (existsSync(join(folder, RECORD_FILE))) {
    throw usageError(
      `${folder} already holds a farm. \`handset farm add\` adds members, and --folder names a new one.`,
    );
  }
  if (existsSync(folder) && readdirSync(folder).length > 0) {
    throw usageError(`${folder} is not empty. Name a new folder with --folder.`);
  }
}

/** Writes a farm's folder, whole or not at all. */
export async function writeFarm(flags: InitFlags) {
  const { folder } = flags;
  const servers = planServers(flags.server ?? ["127.0.0.1"], flags.websocket);
  const members = await makeMembers(flags);
  const tls = await planTls(flags, servers);
  const record: FarmRecord = {
    servers: servers.map(({ name, host, port, websocketPort }) => ({
      name,
      host,
      url: `${tls ? "tls" : "nats"}://${addressOf(host, port)}`,
      websocketUrl: websocketPort ? `${tls ? "wss" : "ws"}://${addressOf(host, websocketPort)}` : undefined,
    })),
    ca: tls?.ca,
  };
  try {
    refuseIfUsed(folder);
    // A rename replaces only a folder that is empty.
    await writeWhole(resolve(folder), async (draft) => {
      writePrivate(draft, { [RECORD_FILE]: asJson(record), ".gitignore": "*\n", "ca-key.pem": tls?.caKey });
      writePrivate(serverFolder(draft), {
        ...serverConfigs(servers, tls?.settings),
        ...tls?.files,
        [MEMBERS_FILE]: withMembers(EMPTY_LIST, members, MEMBERS_FILE),
      });
      for (const member of members) writePrivate(memberFolder(draft, member.name), memberFiles(member, record));
    });
  } catch (error) {
    if (error instanceof HandsetError || !errnoOf(error)) throw error;
    throw usageError(`${folder} cannot be written (${errnoOf(error)}). Name another folder with --folder.`);
  }
  return { servers, members, record };
}

export async function initFarm(cli: Cli, flags: InitFlags): Promise<void> {
  const { folder, websocket } = flags;
  // The shell that is in it would be left in the folder that was replaced.
  if (resolve(folder) === process.cwd()) throw usageError("--folder must name a new folder, not the working one.");
  const { servers, members, record } = await writeFarm(flags);
  const ports = new Set(servers.flatMap(({ port, websocketPort }) => [port, websocketPort ?? []].flat()));
  const clusterPorts = new Set(servers.flatMap(({ clusterPort }) => clusterPort ?? []));
  const among = clusterPorts.size > 0 ? `, and the servers each other's ${[...clusterPorts].join(", ")}` : "";
  const remarks = [
    `Wrote ${folder}. It holds secrets: copy to each machine only the folder that its lines name.`,
    "Get nats-server with `brew install nats-server`, or with `apt-get install nats-server`, which puts it in /usr/sbin.",
    servers.some(({ isLoopback }) => isLoopback)
      ? "Only this machine can reach the farm, as no --server is beyond loopback. Members on one account each need their own HANDSET_HOME and AUTOMOBILE_DAEMON_SOCKET_PATH."
      : `Members must reach TCP port ${[...ports].join(" or ")}${among}.`,
    ...(websocket ? [`To connect by WebSocket, a member joins with the ${WEBSOCKET_CONFIG} in its folder.`] : []),
  ];
  await printSteps(cli, folder, remarks, [...startSteps(folder, record), ...joinSteps(folder, members)]);
}
