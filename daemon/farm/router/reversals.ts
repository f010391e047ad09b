import { connect } from "node:net";
import { splice } from "../../../host/socket/splice.js";
import type { DeviceTarget } from "../../../protocol/define.js";
import { type Fields, tryParseJson } from "../../../protocol/envelope.js";
import { actionsOf, type Step } from "../../plans/plan.js";
import { Latest } from "../../runtime/latest.js";
import type { Remote } from "./remote.js";
import type { Remotes } from "./remotes.js";
import type { Routes } from "./routes.js";

const MAX_ALLOWED = 10_000;

interface Allowance {
  worker: string;
  sessionId: string | undefined;
  /** The session, or without one the device. */
  holder: string | undefined;
  devicePort: unknown;
  hostPort: unknown;
}

const holderOf = ({ sessionUuid, deviceId }: DeviceTarget) => sessionUuid ?? deviceId;

/** The ports of this machine that a worker's device may reach: those that a caller has reversed, and no other. */
export class Reversals {
  readonly #allowed = new Latest<string, Allowance>(MAX_ALLOWED);

  constructor(remotes: Remotes, routes: Routes) {
    const hasEnded = ({ sessionId, worker }: Allowance) => {
      if (sessionId === undefined) return false;
      const route = routes.get(sessionId);
      return route?.worker !== worker || route.lost !== null;
    };
    remotes.onTunnel = (worker, tunnel, purpose) => {
      this.#forget(hasEnded);
      const { port } = Object(tryParseJson(purpose.toString()));
      const isAllowed = [...this.#allowed.values()].some((each) => each.worker === worker && each.hostPort === port);
      if (!isAllowed) return void tunnel.destroy();
      splice(tunnel, connect({ host: "localhost", port, allowHalfOpen: true, noDelay: true, autoSelectFamily: true }));
    };
  }

  /** Given the arguments of `reversePort`. */
  allow(remote: Remote, args: Fields): void {
    this.remove(args);
    this.#add(remote, args, args);
  }

  /** Only the worker knows which of the steps will run, so a later one does not take the place of an earlier. */
  allowSteps(remote: Remote, steps: readonly Step[], target: DeviceTarget): void {
    for (const { tool, args } of actionsOf(steps)) if (tool === "reversePort") this.#add(remote, target, args);
  }

  remove(args: Fields): void {
    this.#forget(({ holder, devicePort }) => holder === holderOf(args) && devicePort === args.devicePort);
  }

  /** Its id may lease again, on the same worker. */
  endSession(sessionId: string): void {
    this.#forget((each) => each.sessionId === sessionId);
  }

  #add({ name: worker }: Remote, target: DeviceTarget, { devicePort, hostPort = devicePort }: Fields): void {
    const allowance = { worker, sessionId: target.sessionUuid, holder: holderOf(target), devicePort, hostPort };
    this.#allowed.set(JSON.stringify(allowance), allowance);
  }

  #forget(isMeant: (allowance: Allowance) => boolean): void {
    for (const [key, allowance] of this.#allowed) if (isMeant(allowance)) this.#allowed.delete(key);
  }
}
