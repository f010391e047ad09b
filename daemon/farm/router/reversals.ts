import { connect } from "node:net";
import { splice } from "../../../host/socket/splice.js";
import { type Fields, tryParseJson } from "../../../protocol/envelope.js";
import { Latest } from "../latest.js";
import type { Remote } from "./remote.js";
import type { Remotes } from "./remotes.js";
import type { Routes } from "./routes.js";

const MAX_ALLOWED = 10_000;

const keyOf = ({ sessionUuid, deviceId, devicePort }: Fields) => JSON.stringify([sessionUuid ?? deviceId, devicePort]);

/** The ports of this machine that a worker's device may reach: those that a caller has reversed, and no other. */
export class Reversals {
  readonly #allowed = new Latest<string, { worker: string; port: unknown; sessionId: unknown }>(MAX_ALLOWED);

  constructor(remotes: Remotes, routes: Routes) {
    remotes.onTunnel = (worker, tunnel, purpose) => {
      for (const [key, { sessionId, worker: holder }] of this.#allowed) {
        const route = typeof sessionId === "string" ? routes.get(sessionId) : { worker: holder, lost: null };
        if (route?.worker !== holder || route.lost !== null) this.#allowed.delete(key);
      }
      const { port } = Object(tryParseJson(purpose.toString()));
      const isAllowed = [...this.#allowed.values()].some((each) => each.worker === worker && each.port === port);
      if (isAllowed)
        splice(
          tunnel,
          connect({ host: "localhost", port, allowHalfOpen: true, noDelay: true, autoSelectFamily: true }),
        );
      else tunnel.destroy();
    };
  }

  /** Given the arguments of `reversePort`. */
  allow({ name: worker }: Remote, args: Fields): void {
    const allowance = { worker, port: args.hostPort ?? args.devicePort, sessionId: args.sessionUuid };
    this.#allowed.set(keyOf(args), allowance);
  }

  remove(args: Fields): void {
    this.#allowed.delete(keyOf(args));
  }

  /** Its id may lease again, on the same worker. */
  endSession(sessionId: string): void {
    for (const [key, each] of this.#allowed) if (each.sessionId === sessionId) this.#allowed.delete(key);
  }
}
