import { randomBytes } from "node:crypto";
import { isIP } from "node:net";
import { isPort, parseServer } from "../../../protocol/config/farm.js";
import { usageError } from "../frame/exit.js";

const DEFAULT_PORT = 4222;
/** As NATS's own 6222 is to 4222. */
const CLUSTER_OFFSET = 2000;
const HOST_NAME = /^(?!.*\.\d+$|\d+$)[a-z\d_](?:[\w-]*[a-z\d_])?(?:\.[a-z\d_](?:[\w-]*[a-z\d_])?)*$/;

export const MEMBERS_FILE = "members.conf";

/** One nats-server. `name` is that of its files. */
export interface Server {
  name: string;
  host: string;
  isLoopback: boolean;
  port: number;
  clusterPort?: number;
  websocketPort?: number;
}

/** The files beside a server's config that it names. */
export interface ServerTls {
  forMembers: { cert_file: string; key_file: string };
  /** Always the farm's own authority: a public one would let any of its customers join the cluster. */
  forCluster: { cert_file: string; key_file: string; ca_file: string };
}

export const addressOf = (host: string, port: number) => `${isIP(host) === 6 ? `[${host}]` : host}:${port}`;

export function parseHost(flag: string, text: string) {
  const { host, port, path, isLoopback } = parseServer(isIP(text) === 6 ? `[${text}]` : text);
  if (!(isIP(host) || HOST_NAME.test(host)) || text.includes("://") || path !== "") {
    throw usageError(`${flag} ${JSON.stringify(text)} is not a host. Give one such as hub.example.com or 10.0.0.5.`);
  }
  if (host === "0.0.0.0" || host === "::") {
    throw usageError(`${flag} takes the name or address by which members reach the server, which ${host} is not.`);
  }
  return { host, port, isLoopback };
}

export function planServers(given: readonly string[], websocket: number | undefined): Server[] {
  const hosts = given.map((text) => parseHost("--server", text));
  if (new Set(hosts.map(({ isLoopback }) => isLoopback)).size > 1) {
    throw usageError("A cluster's servers must reach each other, so all are on loopback or none. Mend --server.");
  }
  const isCluster = hosts.length > 1;
  const servers = hosts.map(({ host, port = DEFAULT_PORT, isLoopback }, index) => ({
    name: isCluster ? `nats-server-${index + 1}` : "nats-server",
    host,
    isLoopback,
    port,
    clusterPort: isCluster ? port + CLUSTER_OFFSET : undefined,
    websocketPort: websocket && websocket + hosts.slice(0, index).filter((other) => other.host === host).length,
  }));
  const taken = new Set<string>();
  for (const { host, port, clusterPort, websocketPort } of servers) {
    for (const each of [port, clusterPort, websocketPort].filter((value) => value !== undefined)) {
      const address = addressOf(host, each);
      const fault = isPort(each) ? taken.has(address) && "would be used twice" : "has no such port";
      const rule = isCluster ? ` A cluster also uses each server's port plus ${CLUSTER_OFFSET}.` : "";
      if (fault) throw usageError(`${address} ${fault}. Choose another port.${rule}`);
      taken.add(address);
    }
  }
  return servers;
}

/** Each server's config file, by its name. nats-server reads JSON as a value. */
export function serverConfigs(servers: readonly Server[], tls: ServerTls | undefined): Record<string, string> {
  // Whoever can join the cluster is past every member's permissions.
  const route = { user: "route", password: randomBytes(24).toString("hex") };
  const routes = servers.map(
    ({ host, clusterPort = 0 }) => `nats://${route.user}:${route.password}@${addressOf(host, clusterPort)}`,
  );
  // The default of 2 s is short for a busy machine.
  const timeout = 5;
  const configOf = ({ name, host, isLoopback, port, clusterPort, websocketPort }: Server, index: number) => {
    const listen = (on: number) => addressOf(isLoopback ? host : "0.0.0.0", on);
    const forMembers = tls && { ...tls.forMembers, timeout };
    const settings = {
      server_name: name,
      listen: listen(port),
      pid_file: `${name}.pid`,
      tls: forMembers,
      websocket: websocketPort && { listen: listen(websocketPort), ...(tls ? { tls: forMembers } : { no_tls: true }) },
      cluster: clusterPort && {
        name: "handset",
        listen: listen(clusterPort),
        authorization: { ...route, timeout },
        tls: tls && { ...tls.forCluster, timeout },
        routes: routes.filter((_, other) => other !== index),
      },
    };
    const lines = Object.entries(settings).flatMap(([key, value]) =>
      value === undefined ? [] : `${key}: ${JSON.stringify(value, undefined, 2)}`,
    );
    const heading = "# A handset farm's server. Run it in this folder. handset does not write this file again.";
    return [heading, ...lines, `include "${MEMBERS_FILE}"`, ""].join("\n");
  };
  return Object.fromEntries(servers.map((server, index) => [`${server.name}.conf`, configOf(server, index)]));
}
