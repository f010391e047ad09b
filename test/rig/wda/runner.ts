// WebDriverAgent 16.12's server, on the app model.
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { text } from "node:stream/consumers";
import type { Player, Scene } from "../../../daemon/drivers/virtual/app/index.js";
import { renderer } from "../renderer.js";
import { WdaError } from "./errors.js";
import { MjpegDouble } from "./mjpeg.js";
import { ROUTES, SESSION_SETTINGS } from "./routes.js";
import { applicationOf } from "./tree.js";

export const SPRINGBOARD = "com.apple.springboard";
const MAX_REQUESTS = 5000;

export interface WdaOptions {
  osVersion?: string;
  simulator?: boolean;
  /** Pixels for each point. */
  scale?: number;
  /** What xcodebuild has passed on to it. */
  env?: Record<string, string>;
}

export interface WdaFault {
  /** A route, such as `POST /actions`. */
  on: string;
  times?: number;
  /** It is done, and the connection breaks before the answer. */
  drop?: boolean;
  error?: WdaError;
  /** It holds up the main queue until this resolves. */
  until?: Promise<unknown>;
}

export class WdaDouble {
  sessionId: string | undefined;
  settings: Record<string, unknown> = {
    ...SESSION_SETTINGS,
    mjpegServerFramerate: 10,
    mjpegServerScreenshotQuality: 25,
    mjpegScalingFactor: 100,
    mjpegFixOrientation: false,
  };
  locked = false;
  isStuck = false;
  /** A page source to give in place of the app model's. */
  source: string | undefined;
  /** Whether it takes SpringBoard for the app in front while a system alert is up, as it sometimes does. */
  detectsSystemAlerts = false;
  /** Each route is without its session. */
  requests: { route: string; body }[] = [];
  faults: WdaFault[] = [];
  /** Those that have been found in this session, by their ids. */
  readonly elements = new Map();
  readonly mjpeg = new MjpegDouble(this);
  readonly #server = createServer({ keepAliveTimeout: 0 }, (request, response) => this.#answer(request, response));
  readonly shutDown = once(this.#server, "asked to shut down").catch(() => {});
  readonly #sockets = new Set<Socket>();
  #mainQueue: Promise<unknown> = Promise.resolve();

  constructor(
    readonly player: Player,
    readonly options: WdaOptions = {},
  ) {
    this.#server.on("connection", (socket) => {
      this.#sockets.add(socket);
      socket.on("close", () => this.#sockets.delete(socket));
    });
  }

  /** On loopback. Gives the port. */
  async listen(port: number): Promise<number> {
    await once(this.#server.listen(port, "127.0.0.1"), "listening");
    return this.#server.address().port;
  }

  /** Takes a connection to its HTTP port that came another way, as through usbmuxd. */
  serve(socket: Socket) {
    this.#server.emit("connection", socket);
  }

  /** Takes a connection to its port for the live screen. */
  serveMjpeg(socket: Socket) {
    this.mjpeg.serve(socket);
  }

  /** Its session goes with it. It can listen again. */
  async stop() {
    this.sessionId = undefined;
    this.mjpeg.disconnect();
    const closed = new Promise((resolve) => this.#server.close(resolve));
    for (const socket of this.#sockets) socket.destroy();
    await closed;
  }

  /** As when XCTest never returns. It goes on answering /status and /screenshot, and cannot be asked to shut down. */
  getStuck() {
    this.isStuck = true;
    this.#mainQueue = new Promise(() => {});
  }

  /** An upright PNG. */
  picture() {
    return renderer.png(this.player.scene(), this.options.scale ?? 1);
  }

  /** The system's alert lies over the app, in a process of its own. */
  hasSystemAlert(scene: Scene) {
    return scene.appId === SPRINGBOARD && this.player.apps.front.appId !== SPRINGBOARD;
  }

  /** The tree of the app that it takes to be in front. */
  application(scene: Scene = this.player.scene()) {
    const { appId: bundleId, pid, installed } = this.player.apps.front;
    const system = { name: " ", bundleId: SPRINGBOARD, pid: 34 };
    const front = bundleId === SPRINGBOARD ? system : { name: installed.name, bundleId, pid };
    const prefersSystem = this.settings.defaultActiveApplication === SPRINGBOARD;
    if (this.hasSystemAlert(scene)) {
      const seesAlert = prefersSystem || this.detectsSystemAlerts;
      return seesAlert ? applicationOf(scene, system, scene.roots) : applicationOf(scene, front, scene.backdrop ?? []);
    }
    if (prefersSystem && front !== system) return applicationOf({ ...scene, keyboard: undefined }, system, []);
    return applicationOf(scene, front, scene.roots, scene.backdrop);
  }

  async #answer(request: IncomingMessage, response: ServerResponse) {
    if (request.url === "/wda/shutdown") {
      await this.#mainQueue;
      return response.end("Shutting down", () => this.#server.emit("asked to shut down"));
    }
    const url = new URL(request.url, "http://localhost");
    const [, sessionId, path = ""] = /^(?:\/session\/([^/]+))?(.*?)\/?$/.exec(url.pathname);
    const [, elementId] = /\/element\/([^/]+)\//.exec(path) ?? [];
    const route = `${request.method} ${path.replace(`/${elementId}/`, "/:uuid/") || "/"}`;
    const body = await text(request)
      .then(JSON.parse)
      .catch(() => ({}));
    if (this.requests.push({ route, body }) > MAX_REQUESTS) this.requests.splice(0, MAX_REQUESTS / 2);
    const fault = this.faults.find(({ on, times }) => on === route && times !== 0);
    if (fault?.times) fault.times--;

    const { handle, session = "either", standalone } = ROUTES[route] ?? {};
    const run = async () => {
      await fault?.until;
      if (fault?.error) throw fault.error;
      if (!handle || session === (sessionId ? "never" : "only")) {
        throw new WdaError("unknown command", `Unhandled endpoint: ${url.pathname} with parameters {}`);
      }
      if (sessionId && sessionId !== this.sessionId) throw new WdaError("invalid session id", "Session does not exist");
      return handle(this, body, { query: url.searchParams, elementId });
    };
    const done = standalone ? run() : this.#mainQueue.then(run);
    if (!standalone) this.#mainQueue = done.catch(() => {});
    const [status, value] = await done.then(
      (result) => [200, result ?? null],
      ({ status = 500, error = "unknown error", message }) => [status, { error, message, traceback: "" }],
    );
    if (fault?.drop) return void request.socket.destroy();
    const payload = Buffer.from(JSON.stringify({ value, sessionId: this.sessionId ?? null }, null, 2));
    const headers = { "Content-Type": "application/json;charset=UTF-8", "Content-Length": payload.length };
    response
      .writeHead(status, { Server: "WebDriverAgent/1.0", "Access-Control-Allow-Origin": "*", ...headers })
      .end(payload);
  }
}
