import { readFile } from "node:fs/promises";
import { type IncomingMessage, type ServerResponse, STATUS_CODES } from "node:http";
import type { Duplex } from "node:stream";
import { packagePath } from "../../../host/installation/package.js";
import type { Refusal } from "./access-check.js";

export interface Content {
  type: string;
  body: string | Buffer;
  /** Its content security policy, in place of the page's. */
  policy?: string;
}

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join("; ");

const HEADERS = {
  "Cache-Control": "no-store",
  "Cross-Origin-Opener-Policy": "same-origin",
  "Cross-Origin-Resource-Policy": "same-origin",
  // With no-referrer, browsers would send the page's own uploads with `Origin: null`.
  "Referrer-Policy": "strict-origin",
  "X-Content-Type-Options": "nosniff",
};

const ICON =
  '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32"><rect width="32" height="32" rx="8" fill="#4f46e5"/>' +
  '<path d="M13 7h6a3 3 0 0 1 3 3v12a3 3 0 0 1-3 3h-6a3 3 0 0 1-3-3V10a3 3 0 0 1 3-3zm2 14h2" fill="none" ' +
  'stroke="#fff" stroke-width="2" stroke-linecap="round"/></svg>';

const shell = (token: string) => `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>handset</title>
<link rel="icon" href="icon.svg?token=${token}">
<link rel="stylesheet" href="view.css?token=${token}">
<script defer src="view.js?token=${token}"></script>
</head>
<body><noscript>handset view needs JavaScript.</noscript></body>
</html>
`;

/** The page and the files that it loads, by their names under the base path. */
export async function assetOf(name: string, token: string): Promise<Content | undefined> {
  if (name === "") return { type: "text/html", body: shell(token) };
  if (name === "icon.svg") return { type: "image/svg+xml", body: ICON };
  if (name !== "view.js" && name !== "view.css") return undefined;
  const type = name === "view.js" ? "text/javascript" : "text/css";
  return { type, body: await readFile(packagePath("dist/pages", name)) };
}

export function respond(response: ServerResponse, status: number, { type, body, policy = POLICY }: Content): void {
  // Vite and Metro's users add these ahead of any middleware.
  for (const name of response.getHeaderNames()) if (name.startsWith("access-control-")) response.removeHeader(name);
  const length = Buffer.byteLength(body);
  response.writeHead(status, {
    ...HEADERS,
    "Content-Security-Policy": policy,
    "Content-Type": `${type}; charset=utf-8`,
    "Content-Length": length,
  });
  response.end(body);
}

export function refuse(response: ServerResponse, { status, message }: Refusal): void {
  respond(response, status, { type: "text/plain", body: `${message}\n` });
}

export function refuseUpgrade(socket: Duplex, { status, message }: Refusal): void {
  const head = `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\nContent-Type: text/plain`;
  socket.on("error", () => socket.destroy());
  socket.end(`${head}\r\nContent-Length: ${Buffer.byteLength(message)}\r\n\r\n${message}`, () => socket.destroy());
}

/** The whole path, also under Express or Connect, which cut the mount point off `url`. */
export function urlOf(request: IncomingMessage & { originalUrl?: string }): URL | null {
  const target = request.originalUrl ?? request.url ?? "";
  return target.startsWith("/") ? URL.parse(`http://localhost${target}`) : null;
}
