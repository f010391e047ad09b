import { z } from "zod";

/** A name is one word of a NATS subject, and part of a device's id. */
export const MEMBER_NAME = /^[a-z\d][a-z\d_-]{0,31}$/;

export const memberName = z
  .string()
  .regex(MEMBER_NAME, "must be up to 32 small letters, digits, dashes and underscores, such as mac-1");

const SERVER = /^(?:(nats|tls|ws|wss):\/\/)?(\[[\da-f:.]+\]|[\w.-]+)(?::(\d{1,5}))?(\/[^\s?#]*)?$/i;
const LOOPBACK = /^(?:localhost|\[::1\]|127(?:\.(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)){3})$/i;

export const isPort = (port: number) => Number.isInteger(port) && port >= 1 && port <= 65_535;

/** The host is empty when it is not an address. */
export function parseServer(address: string) {
  const [, given = "nats", host = "", port, path = ""] = SERVER.exec(address) ?? [];
  const scheme = given.toLowerCase();
  return {
    scheme,
    host: host.replace(/^\[|\]$/g, "").toLowerCase(),
    port: port === undefined ? undefined : Number(port),
    path,
    isWebSocket: scheme.startsWith("ws"),
    isLoopback: LOOPBACK.test(host),
  };
}

/** Messages name the file, so a secret that was pasted in its place would reach the log. */
const isSecret = (text: string) => /^\s*(?:S[A-Z2-7]{57}\s*$|-----)/.test(text);

const file = (what: string) =>
  z
    .string()
    .min(1)
    .refine((path) => !isSecret(path), "must be the path of a file, not what the file holds")
    .optional()
    .describe(`${what}; relative to handset's home, and read at each connection`);

export const farmConfig = z
  .strictObject({
    servers: z
      .array(z.string().regex(SERVER, "must be like tls://host:4222 or wss://host, with no password in it"))
      .min(1)
      .max(32)
      .describe("NATS servers, any of which will do: nats://, tls://, ws:// or wss://"),
    worker: memberName.optional().describe("Offer this machine's devices under this name"),
    user: memberName.optional().describe("Use the farm's devices under this name"),
    nkey: file("A file that holds an nkey's seed"),
    creds: file("A NATS .creds file"),
    tls: z
      .strictObject({
        ca: file("The certificate that signed the servers', if the system does not trust it"),
        cert: file("This machine's certificate, if the servers ask for one"),
        key: file("The key of cert"),
      })
      .optional()
      .describe("Demands TLS, as tls:// and wss:// do"),
    insecure: z.boolean().default(false).describe("Allow a server beyond loopback without credentials or TLS"),
    graceSeconds: z
      .number()
      .min(1)
      .max(300)
      .default(15)
      .describe("How long this worker may be silent before its users give it up"),
    maxFileMegabytes: z.number().positive().default(8192).describe("The largest file or folder that this worker takes"),
  })
  .superRefine((farm, context) => {
    const refuse = (message: string, ...path: PropertyKey[]) => context.addIssue({ code: "custom", message, path });
    if (farm.worker === undefined && farm.user === undefined) {
      refuse("needs worker, to offer this machine's devices, or user, to use the farm's");
    }
    if (farm.nkey && farm.creds) refuse("cannot be given beside nkey. Keep one of them", "creds");
    if (!farm.tls?.cert !== !farm.tls?.key) refuse("needs both cert and key, or neither", "tls");
    const servers = farm.servers.map(parseServer);
    for (const [index, { scheme, host, port = 1, path, isLoopback, isWebSocket }] of servers.entries()) {
      if (host === "") continue;
      if (!isPort(port)) refuse("needs a port from 1 to 65535", "servers", index);
      if (path.length > 1 && !isWebSocket) refuse("can have a path only as ws:// or wss://", "servers", index);
      if (scheme === "ws" && farm.tls) refuse("is not encrypted, though tls is set. Use wss://", "servers", index);
      if (isWebSocket !== servers[0]?.isWebSocket) {
        refuse("cannot be mixed with the first: use WebSockets for all servers or for none", "servers", index);
      }
      const isEncrypted = scheme === "tls" || scheme === "wss" || (scheme === "nats" && farm.tls !== undefined);
      const lacks = [
        !(farm.nkey ?? farm.creds) && "credentials (nkey or creds)",
        !isEncrypted && "TLS (tls:// or wss://)",
      ];
      if (isLoopback || farm.insecure || !lacks.some(Boolean)) continue;
      const cure = '`handset farm init` sets up both. On a network that you trust wholly, set "insecure": true';
      refuse(`is not on loopback, so it needs ${lacks.filter(Boolean).join(" and ")}. ${cure}`, "servers", index);
    }
  });
export type FarmConfig = z.infer<typeof farmConfig>;
