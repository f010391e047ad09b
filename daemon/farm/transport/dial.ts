import { readFile } from "node:fs/promises";
import { resolve } from "node:path";
import { checkServerIdentity, type PeerCertificate } from "node:tls";
import type { ConnectionOptions, NatsConnection, WsSocketFactory } from "@nats-io/transport-node";
import { type FarmConfig, parseServer } from "../../../protocol/config/farm.js";
import { errnoOf, HandsetError, messageOf } from "../../../protocol/errors.js";

const CONNECT_MS = 5000;
/** NATS's own default takes four minutes to notice a server that has gone silent. */
const PING_MS = 2000;

/** Connects to one server. Its files are read anew each time, so that renewed credentials need no restart. */
export async function dial(server: string, config: FarmConfig, home: string): Promise<NatsConnection> {
  const nats = await import("@nats-io/transport-node");
  const read = async (key: string, path: string | undefined) =>
    path === undefined
      ? undefined
      : readFile(resolve(home, path), "utf8").catch((error) => {
          const seen = `${resolve(home, path)} cannot be read (${errnoOf(error)})`;
          throw new HandsetError("invalid_file", `${seen}. Mend farm.${key} in config.json.`);
        });
  const secretOf = (text: string) => Buffer.from(text.replace(/^\uFEFF/, "").replaceAll("\r\n", "\n"));
  const [seed, creds] = [(await read("nkey", config.nkey))?.trim(), await read("creds", config.creds)];
  if (seed !== undefined && !/^SU[A-Z2-7]{56}$/.test(seed)) {
    const message = `${resolve(home, config.nkey ?? "")} does not hold a user's nkey seed, which is one line that begins with SU.`;
    throw new HandsetError("invalid_file", `${message} Copy the file that \`handset farm init\` wrote.`);
  }
  const { scheme, host, isWebSocket } = parseServer(server);
  const tls = {
    ca: await read("tls.ca", config.tls?.ca),
    cert: await read("tls.cert", config.tls?.cert),
    key: await read("tls.key", config.tls?.key),
  };
  const options: ConnectionOptions = {
    servers: server,
    name: `handset ${[config.worker, config.user].filter(Boolean).join(" ")}`,
    authenticator: seed
      ? nats.nkeyAuthenticator(secretOf(seed))
      : creds
        ? nats.credsAuthenticator(secretOf(`${creds}\n`))
        : undefined,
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
    const wsFactory = async (url: string) => ({ socket: new WebSocket(url, tls), encrypted: scheme === "wss" });
    return nats.wsconnect({ ...options, wsFactory: wsFactory as unknown as WsSocketFactory });
  }
  // For a server given by its address, the client would check the certificate against "localhost".
  const identity = { checkServerIdentity: (_name: string, given: PeerCertificate) => checkServerIdentity(host, given) };
  return nats.connect(scheme === "tls" || config.tls ? { ...options, tls: { ...tls, ...identity } } : options);
}

const CURES: [RegExp, string][] = [
  [
    /authoriz|authenticat/i,
    "It does not accept this machine's credentials: check farm.nkey or farm.creds, and that the server lists them.",
  ],
  [
    /permissions? violation/i,
    "These credentials are not this member's: check farm.worker and farm.user against the server's permissions.",
  ],
  [/altnames|does not match/i, "Its certificate is for another name: use that name in farm.servers."],
  [/certificate/i, "Set farm.tls.ca to the certificate that signed the server's."],
  [/tls/i, "The server and config.json must both use TLS, or neither."],
];

export function explainFailure(server: string, error: unknown): string {
  if (error instanceof HandsetError) return error.message;
  const seen = messageOf(error) || "no answer";
  const cure = CURES.find(([pattern]) => pattern.test(seen))?.[1];
  return `${server}: ${seen}. ${cure ?? "Check that nats-server runs there, and that this machine can reach it."}`;
}
