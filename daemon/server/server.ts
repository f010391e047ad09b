import type { Socket } from "node:net";
import type { Places } from "../../host/places.js";
import { LIMITS, type Response } from "../../protocol/envelope.js";
import { HandsetError, messageOf } from "../../protocol/errors.js";
import type { Clock } from "../runtime/clock.js";
import { atMost } from "../runtime/context.js";
import type { Log } from "../runtime/log.js";
import { Connection } from "./connection.js";
import type { Dispatcher } from "./dispatcher.js";
import type { Metrics } from "./metrics.js";
import { refusal } from "./outcome.js";
import { PidFile } from "./pid-file.js";
import { bindSocket, type SocketFile } from "./socket-file.js";

const UPKEEP_MS = 1000;
const FLUSH_MS = 1000;

export interface ServerSetup {
  places: Places;
  dispatcher: Dispatcher;
  metrics: Metrics;
  clock: Clock;
  log: Log;
}

/** Owns the socket, the PID file and the connections. */
export class Server {
  readonly #connections = new Set<Connection>();
  readonly #pidFile: PidFile;
  #socket: SocketFile | undefined;
  #stopUpkeep = () => {};
  #lastTrouble: string | undefined;
  #closed = false;

  constructor(private readonly setup: ServerSetup) {
    this.#pidFile = new PidFile(setup.places, setup.clock.now());
  }

  async listen(): Promise<void> {
    await this.#bind();
    await this.#upkeep();
  }

  /** Gives up the socket, then closes each connection once its answers are written. */
  async close(): Promise<void> {
    this.#closed = true;
    this.#stopUpkeep();
    this.#pidFile.remove();
    this.#socket?.close();
    await atMost(FLUSH_MS, this.setup.clock, Promise.all([...this.#connections].map((each) => each.close())));
    for (const connection of this.#connections) connection.destroy();
  }

  async #bind(): Promise<void> {
    this.#socket?.close();
    this.#socket = undefined;
    this.#socket = await bindSocket(this.setup.places.socket, (socket) => this.#accept(socket));
    if (this.#closed) this.#socket.close();
  }

  /** Both files live in /tmp, which macOS sweeps and people clear. */
  async #upkeep(): Promise<void> {
    const { clock, log } = this.setup;
    try {
      if (!this.#socket?.isOurs()) {
        await this.#bind();
        log.warn({}, "the socket file had gone, and was made again");
      }
      if (!this.#closed && !this.#pidFile.isOurs()) this.#pidFile.write();
      this.#lastTrouble = undefined;
    } catch (error) {
      if (this.#lastTrouble !== messageOf(error)) log.warn({ err: error }, "could not keep the socket and PID files");
      this.#lastTrouble = messageOf(error);
    }
    if (!this.#closed) this.#stopUpkeep = clock.after(UPKEEP_MS, () => void this.#upkeep());
  }

  #accept(socket: Socket): void {
    const { dispatcher, metrics, clock } = this.setup;
    if (this.#connections.size >= LIMITS.connections) {
      const error = new HandsetError(
        "overloaded",
        `The daemon already has ${LIMITS.connections} connections. Close some.`,
      );
      const response: Response = { id: "unknown", type: "mcp_response", ...refusal(error) };
      socket.on("error", () => {}).end(`${JSON.stringify(response)}\n`, () => socket.destroy());
      return;
    }
    const connection = new Connection(socket, dispatcher, clock);
    metrics.connections = this.#connections.add(connection).size;
    socket.once("close", () => {
      this.#connections.delete(connection);
      metrics.connections = this.#connections.size;
    });
  }
}
