import type { IncomingMessage, ServerResponse } from "node:http";
import type { Server } from "node:net";
import type { Duplex } from "node:stream";
import { type WebSocket, WebSocketServer } from "ws";
import { HandsetError, messageOf } from "../../../protocol/errors.js";
import { HandsetClient } from "../../library/client.js";
import { AccessCheck } from "./access-check.js";
import { failureOf, PageControl } from "./control.js";
import { PoolWatch } from "./pool-watch.js";
import { assetOf, refuse, refuseUpgrade, respond, urlOf } from "./responses.js";
import { isStream, relayStream } from "./streams.js";
import { Traces } from "./traces.js";
import { interceptUpgrades, serverOf } from "./upgrades.js";
import { Uploads } from "./uploads.js";

export interface ViewOptions {
  /** The path that the page is served under, from the server's root. The default is `/`. */
  basePath?: string;
  /** The default comes from `env`. */
  socketPath?: string;
  /** Says where the daemon is. The default is this process's. */
  env?: NodeJS.ProcessEnv;
  /** Whether the page offers to start a daemon when none runs. The default is true. */
  canStart?: boolean;
}

/** Connect-style middleware. It takes its WebSockets from whichever server its requests come through. */
export interface View {
  (request: IncomingMessage, response: ServerResponse, next?: (error?: unknown) => void): void;
  /** The page's path with this run's token. Put the server's origin in front, such as `http://localhost:8081`. */
  readonly path: string;
  /** Closes the pages, and gives back the devices that they hold. */
  close(): Promise<void>;
}

const MAX_SOCKETS = 256;
const MAX_MESSAGE_BYTES = 1024 * 1024;
/** A page that has not answered one ping by the next is gone, as after a tunnel breaks. */
const PING_MS = 15_000;
const NOT_FOUND = { status: 404, message: "handset view has nothing at this path." };

function normalize(basePath: string): string {
  if (/^(\/(?!\.\.?(\/|$))[\w.~@-]+)*\/?$/.test(basePath)) return basePath.replace(/\/$/, "");
  const message = `basePath must be a plain path from the root, such as /handset, and was ${JSON.stringify(basePath)}.`;
  throw new HandsetError("invalid_params", message);
}

function dropWhenSilent(socket: WebSocket): void {
  let hasAnswered = true;
  const timer = setInterval(() => {
    if (!hasAnswered) socket.terminate();
    hasAnswered = false;
    socket.ping();
  }, PING_MS).unref();
  socket.on("pong", () => {
    hasAnswered = true;
  });
  socket.on("error", () => socket.terminate());
  socket.once("close", () => clearInterval(timer));
}

class ViewHandler {
  readonly #base: string;
  readonly #access = new AccessCheck();
  readonly #client: HandsetClient;
  readonly #canStart: boolean;
  readonly #watch: PoolWatch;
  readonly #traces: Traces;
  readonly #uploads = new Uploads();
  readonly #pages = new Map<string, PageControl>();
  readonly #sockets = new WebSocketServer({ noServer: true, maxPayload: MAX_MESSAGE_BYTES });
  readonly #servers = new Map<Server, () => void>();
  #closed: Promise<void> | undefined;

  constructor({ basePath = "/", socketPath, env, canStart = true }: ViewOptions) {
    this.#base = normalize(basePath);
    this.#client = new HandsetClient({ socketPath, env });
    this.#canStart = canStart;
    this.#traces = new Traces(this.#client);
    this.#watch = new PoolWatch(this.#client, canStart);
  }

  get path(): string {
    return `${this.#base}/?token=${this.#access.token}`;
  }

  handle(request: IncomingMessage, response: ServerResponse, next = () => refuse(response, NOT_FOUND)): void {
    const route = this.#route(request);
    if (!route) {
      next();
      return;
    }
    this.#attach(serverOf(request));
    this.#serve(request, response, route.name, route.url).catch((error) => {
      if (response.headersSent) response.destroy();
      else refuse(response, { status: 500, message: `handset view failed: ${messageOf(error)}` });
    });
  }

  close(): Promise<void> {
    this.#closed ??= (async () => {
      for (const detach of this.#servers.values()) detach();
      for (const socket of this.#sockets.clients) socket.terminate();
      await Promise.all([...[...this.#pages.values()].map(({ ended }) => ended), this.#uploads.close()]);
      await this.#client.close();
    })();
    return this.#closed;
  }

  #route(request: IncomingMessage): { name: string; url: URL } | undefined {
    const url = urlOf(request);
    if (!url || this.#closed || !`${url.pathname}/`.startsWith(`${this.#base}/`)) return undefined;
    return { name: url.pathname.slice(this.#base.length + 1), url };
  }

  #attach(server: Server | undefined): void {
    if (!server || this.#servers.has(server)) return;
    this.#servers.set(
      server,
      interceptUpgrades(server, (...args) => this.#upgrade(...args)),
    );
  }

  async #serve(request: IncomingMessage, response: ServerResponse, name: string, url: URL): Promise<void> {
    const refusal = this.#access.refusalOf(request, url);
    if (refusal) return refuse(response, refusal);
    if (request.method === "POST" && name === "upload") return this.#upload(request, response, url.searchParams);
    if (request.method !== "GET" && request.method !== "HEAD") return refuse(response, NOT_FOUND);
    if (url.pathname === this.#base) {
      // The page names its files relative to its folder.
      response.setHeader("Location", this.path);
      return refuse(response, { status: 308, message: "The page's path ends in a slash." });
    }
    if (name === "trace") return this.#traces.serve(url.searchParams, response);
    const asset = await assetOf(name, this.#access.token);
    return asset ? respond(response, 200, asset) : refuse(response, NOT_FOUND);
  }

  async #upload(request: IncomingMessage, response: ServerResponse, query: URLSearchParams): Promise<void> {
    const answer = (status: number, body: object) =>
      respond(response, status, { type: "application/json", body: JSON.stringify(body) });
    const gone = new AbortController();
    response.once("close", () => gone.abort());
    try {
      const page = this.#pages.get(query.get("pageId") ?? "");
      if (!page) throw new HandsetError("session_not_found", "This page is not connected. Reload it.");
      const lease = page.leases.of(query.get("deviceId") ?? "");
      answer(200, { message: await this.#uploads.receive(request, lease, gone.signal) });
    } catch (error) {
      // A browser reads the answer only once it has sent the whole body.
      request.resume();
      answer(400, failureOf(error));
    }
  }

  #upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): boolean {
    const route = this.#route(request);
    if (!route || (route.name !== "control" && !isStream(route.name))) return false;
    const { name, url } = route;
    const full = { status: 503, message: `handset view has ${MAX_SOCKETS} sockets open. Close some of its pages.` };
    const refusal = this.#access.refusalOf(request, url) ?? (this.#sockets.clients.size >= MAX_SOCKETS && full);
    if (refusal) {
      refuseUpgrade(socket, refusal);
      return true;
    }
    this.#sockets.handleUpgrade(request, socket, head, (opened) => {
      dropWhenSilent(opened);
      if (isStream(name)) void relayStream(name, this.#client, url.searchParams, opened);
      else this.#admit(opened);
    });
    return true;
  }

  #admit(socket: WebSocket): void {
    const page = new PageControl(socket, this.#watch, { client: this.#client, canStart: this.#canStart });
    this.#pages.set(page.id, page);
    void page.ended.then(() => this.#pages.delete(page.id));
  }
}

/** The page of `handset view`, to mount in Metro, Vite, Express or a plain HTTP server. */
export function createView(options: ViewOptions = {}): View {
  const handler = new ViewHandler(options);
  const middleware = (...args: Parameters<View>) => handler.handle(...args);
  return Object.assign(middleware, { path: handler.path, close: () => handler.close() });
}
