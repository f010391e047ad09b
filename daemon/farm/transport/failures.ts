import { HandsetError, messageOf } from "../../../protocol/errors.js";

/** By the words of nats-server, its client and OpenSSL. The first that fits is the cure. */
const CURES: [RegExp, string][] = [
  [/authentication (?:expired|revoked)/i, "This machine's credentials have ended: put new ones in farm.creds."],
  [
    /permissions? violation/i,
    "These credentials are another member's: farm.worker and farm.user must be the names that they were made for.",
  ],
  [
    /authorization violation/i,
    "It does not accept this machine's credentials: check farm.nkey or farm.creds. After `handset farm add`, the server must be reloaded.",
  ],
  [
    /alert (?:bad certificate|certificate required|unknown ca)/i,
    "It wants a client certificate that it trusts: set farm.tls.cert and farm.tls.key.",
  ],
  [/altnames|does not match/i, "Its certificate is for another name: use that name in farm.servers."],
  [
    /certificate (?:has expired|is not yet valid)/i,
    "Check this machine's clock, or give the server a new certificate.",
  ],
  [/certificate/i, "Set farm.tls.ca to the certificate that signed the server's."],
  [/\btls\b|wrong version number|server response: 400/i, "The server and farm.servers must both use TLS, or neither."],
  [/parse error|unexpected (?:server )?response/i, "That port does not speak this protocol: check farm.servers."],
  [/ENOTFOUND|EAI_AGAIN/, "This machine cannot look that name up: check farm.servers."],
];

/** Why a server cannot be used, and the cure. */
export function explainFailure(server: string, error: unknown): string {
  if (error instanceof HandsetError) return error.message;
  const said = messageOf(error).trim();
  // OpenSSL's message begins with a thread's id and ends with a place in its source.
  const seen = /:SSL routines:\w*:([^:]+)/.exec(said)?.[1] ?? (said || "no answer");
  const cure = CURES.find(([pattern]) => pattern.test(seen))?.[1];
  return `${server}: ${seen}. ${cure ?? "Check that nats-server runs there, and that this machine can reach it."}`;
}

/** Servers that failed alike are named together. */
export function explainFailures(failures: ReadonlyMap<string, unknown>): string {
  const alike = new Map<string, { servers: string[]; error: unknown }>();
  for (const [server, error] of failures) {
    const key = explainFailure("", error);
    alike.set(key, { servers: [...(alike.get(key)?.servers ?? []), server], error });
  }
  return [...alike.values()].map(({ servers, error }) => explainFailure(servers.sort().join(", "), error)).join(" ");
}
