import { randomBytes, timingSafeEqual } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { BlockList, isIPv6 } from "node:net";

/** Any other name may be one that an outside site has pointed at this machine. */
const OWN_HOST = /^(localhost|127\.0\.0\.1|\[::1\])(:\d{1,5})?$/i;

export interface Refusal {
  status: number;
  message: string;
}

function isLoopback(address: string | undefined): boolean {
  const loopback = new BlockList();
  loopback.addSubnet("127.0.0.0", 8);
  loopback.addAddress("::1", "ipv6");
  return address !== undefined && loopback.check(address, isIPv6(address) ? "ipv6" : "ipv4");
}

/** HTTP/2, which Vite speaks over TLS, has `:authority` in place of `Host`. */
function hostOf({ headers }: IncomingMessage): string {
  return String(headers.host ?? headers[":authority"] ?? "").toLowerCase();
}

/** Refuses another machine, another site's name for this one, and any Origin but the server's own and those `allowed`. */
export function refusalOfStranger(
  request: IncomingMessage,
  server: string,
  allowed: (origin: string | undefined) => boolean,
): Refusal | undefined {
  // The server that the middleware is mounted in may listen on every interface, as Metro does.
  if (!isLoopback(request.socket.remoteAddress)) {
    return { status: 403, message: `${server} answers only this machine. From another, use an SSH tunnel.` };
  }
  const host = hostOf(request);
  if (!OWN_HOST.test(host)) {
    return { status: 403, message: `${server} answers only as localhost, 127.0.0.1 or [::1]. Use one of those.` };
  }
  const { origin } = request.headers;
  if (origin === `http://${host}` || origin === `https://${host}` || allowed(origin)) return undefined;
  return { status: 403, message: `${server} answers only its own page, and this request has another Origin.` };
}

/** Decides which requests are answered. The token is never a cookie, since browsers send those to every port of a host. */
export class AccessCheck {
  readonly token = randomBytes(24).toString("base64url");

  refusalOf(request: IncomingMessage, url: URL): Refusal | undefined {
    const onlyReads = request.headers.upgrade === undefined && (request.method === "GET" || request.method === "HEAD");
    const refusal = refusalOfStranger(request, "handset view", (origin) => origin === undefined && onlyReads);
    if (refusal) return refusal;
    const given = Buffer.from(url.searchParams.get("token") ?? "");
    const expected = Buffer.from(this.token);
    if (given.length !== expected.length || !timingSafeEqual(given, expected)) {
      const message =
        "This link has no valid token. Each run of handset view makes a new one: open the link it printed.";
      return { status: 401, message };
    }
    return undefined;
  }
}
