import { isIP } from "node:net";
import { checkServerIdentity, type PeerCertificate } from "node:tls";
import type { ConnectionOptions, NatsConnection, WsSocketFactory } from "@nats-io/transport-node";
import { readFarmKeys } from "../../../host/user-files/farm-keys.js";
import { type FarmConfig, parseServer } from "../../../protocol/config/farm.js";
import { HandsetError } from "../../../protocol/errors.js";

const CONNECT_MS = 5000;
/** NATS's own default takes four minutes to notice a server that has gone silent. */
const PING_MS = 2000;

// package.json keeps it at 3.3, since later releases have a dependency that asks for Node 22.
type Nats = typeof import("@nats-io/transport-node");

function authenticatorOf(nats: Nats, seed: string, jwt: string | undefined) {
  const bytes = Buffer.from(seed);
  try {
    nats.nkeys.fromSeed(bytes);
  } catch {
    const message = "The seed in the file of farm.nkey or farm.creds fails its checksum. Copy that file again.";
    throw new HandsetError("invalid_file", message);
  }
  return jwt === undefined ? nats.nkeyAuthenticator(bytes) : nats.jwtAuthenticator(jwt, bytes);
}

/** Connects to one server. Its files are read anew each time, so that renewed credentials need no restart. */
export async function dial(server: string, config: FarmConfig, home: string): Promise<NatsConnection> {
  const [nats, { seed, jwt, tls }] = await Promise.all([import("@nats-io/transport-node"), readFarmKeys(config, home)]);
  const { scheme, host, port, path, isWebSocket } = parseServer(server);
  const authority = `${isIP(host) === 6 ? `[${host}]` : host}${port === undefined ? "" : `:${port}`}`;
  const options: ConnectionOptions = {
    servers: isWebSocket ? `${scheme}://${authority}` : authority,
    name: `handset ${[config.worker, config.user].filter(Boolean).join(" ")}`,
    authenticator: seed === undefined ? undefined : authenticatorOf(nats, seed, jwt),
    timeout: CONNECT_MS,
    pingInterval: PING_MS,
    reconnect: false,
    // Only the servers in config.json have been checked for TLS.
    ignoreClusterUpdates: true,
    noEcho: true,
  };
  if (isWebSocket) {
    // Node 20 has no WebSocket of its own.
    const { WebSocket } = await import("ws");
    // The client reports each of these as a refused connection.
    let failure: Error | undefined;
    const wsFactory = async () => {
      const socket = new WebSocket(`${scheme}://${authority}${path}`, { ...tls, perMessageDeflate: false });
      socket.on("error", (error) => {
        failure ??= error;
      });
      return { socket, encrypted: scheme === "wss" };
    };
    return nats.wsconnect({ ...options, wsFactory: wsFactory as unknown as WsSocketFactory }).catch((error) => {
      throw error instanceof nats.ConnectionError && failure?.message ? failure : error;
    });
  }
  // For a server given by its address, the client would check the certificate against "localhost".
  const identity = { checkServerIdentity: (_name: string, given: PeerCertificate) => checkServerIdentity(host, given) };
  return nats.connect(scheme === "tls" || config.tls ? { ...options, tls: { ...tls, ...identity } } : options);
}
