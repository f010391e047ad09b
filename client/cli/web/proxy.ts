import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse, STATUS_CODES } from "node:http";
import type { Duplex } from "node:stream";
import { type WebSocket, WebSocketServer } from "ws";
import { packageVersion } from "../../../host/installation/package.js";
import { withTimeLimit } from "../../../host/time-limit.js";
import { LIMITS } from "../../../protocol/envelope.js";
import { hasCode, messageOf } from "../../../protocol/errors.js";
import { type Refusal, refusalOfStranger } from "../../web/view/access-check.js";
import { listenOnLoopback } from "../../web/view/listen.js";
import type { Cli } from "../frame/cli.js";
import { keepLease } from "../frame/keep-lease.js";
import { entryOf, PAGE_PATH } from "./listing.js";
import { relay } from "./relay.js";

const USUAL_PORT = 9222;
const MAX_CONNECTIONS = 128;
/** A message has to fit into a request to the daemon, with its quotes escaped. */
const MAX_MESSAGE_BYTES = Math.floor(LIMITS.lineBytes / 3);

/**
 * There is no token, since debuggers send none. One that is a program sends no Origin either, and no site can claim
 * that of Chrome's DevTools.
 */
const refusalOf = (request: IncomingMessage) =>
  refusalOfStranger(request, "handset web proxy", (origin) => origin === undefined || origin === "devtools://devtools");

const pathOf = ({ url = "" }: IncomingMessage) => url.replace(/\/?(\?.*)?$/s, "");

const NOT_FOUND = { status: 404, message: "The pages are listed at /json." };

function refusalFor(error: unknown): Refusal {
  return { status: hasCode(error, "action_failed", "invalid_params") ? 404 : 502, message: messageOf(error) };
}

async function answerOf(cli: Cli, request: IncomingMessage): Promise<Refusal | { json: unknown }> {
  const path = pathOf(request);
  if (path === "/json/version") return { json: { Browser: `handset/${packageVersion()}`, "Protocol-Version": "1.3" } };
  if (!["", "/json", "/json/list"].includes(path)) return NOT_FOUND;
  const { pages } = await cli.tool("webPages", {}, { timeoutMs: undefined, onProgress: undefined });
  return { json: pages.map((page) => entryOf(page, String(request.headers.host))) };
}

async function serve(cli: Cli, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const answer = refusalOf(request) ?? (await answerOf(cli, request).catch(refusalFor));
  const [status, type, body] =
    "json" in answer
      ? [200, "application/json", JSON.stringify(answer.json, undefined, 2)]
      : [answer.status, "text/plain", answer.message];
  response.writeHead(status, {
    "content-type": `${type}; charset=UTF-8`,
    // Chrome's own client reads no chunked answer.
    "content-length": Buffer.byteLength(body),
    "x-content-type-options": "nosniff",
    "cache-control": "no-store",
  });
  response.end(body);
}

function refuse(socket: Duplex, { status, message }: Refusal): void {
  const head = `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\nContent-Type: text/plain; charset=UTF-8`;
  socket.end(`${head}\r\nContent-Length: ${Buffer.byteLength(message)}\r\n\r\n${message}`, () => socket.destroy());
}

/** Until Ctrl-C, or for as long as `--timeout`. */
export async function runProxy(cli: Cli, port: number | undefined): Promise<void> {
  // Every later call goes to the device that was chosen first, and one that has no web views fails here.
  const { deviceId, name } = await cli.tool("describeDevice", {}, { timeoutMs: undefined });
  cli.options.device = deviceId;
  await cli.tool("webPages", {}, { timeoutMs: undefined });

  const webSockets = new WebSocketServer({ noServer: true, maxPayload: MAX_MESSAGE_BYTES });
  const server = createServer((request, response) => void serve(cli, request, response));
  server.maxConnections = MAX_CONNECTIONS;
  server.on("upgrade", (request: IncomingMessage, socket: Duplex, head: Buffer) => {
    const gone = new AbortController();
    socket.on("error", () => socket.destroy()).on("close", () => gone.abort());
    const path = pathOf(request);
    const refusal = refusalOf(request) ?? (path.startsWith(PAGE_PATH) ? undefined : NOT_FOUND);
    if (refusal) return refuse(socket, refusal);
    function accept(): WebSocket | undefined {
      let accepted: WebSocket | undefined;
      webSockets.handleUpgrade(request, socket, head, (webSocket) => {
        accepted = webSocket;
      });
      return accepted;
    }
    relay(cli, path.slice(PAGE_PATH.length), accept, gone.signal).catch((error) => refuse(socket, refusalFor(error)));
  });
  const address = await listenOnLoopback(server, port, USUAL_PORT);
  const url = `http://${address.host}:${address.port}/json`;
  const stopRenewing = keepLease(cli);
  try {
    await cli.print({ success: true, url, ...address, deviceId }, () => url);
    if (!cli.json) cli.note(`Serving the web pages of ${name}. Ctrl-C stops it.`);
    const { timeout } = cli.options;
    const signal = timeout ? withTimeLimit(cli.signal, timeout) : cli.signal;
    if (!signal.aborted) await once(signal, "abort");
  } finally {
    stopRenewing();
    for (const webSocket of webSockets.clients) webSocket.terminate();
    server.close();
    server.closeAllConnections();
  }
}
