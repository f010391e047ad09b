// A request can lie in a frozen worker's socket, or wait for a server, until its caller has been told that it failed.
// So its id says by when, on the worker's own clock, it must have arrived.
import type { MethodSpec } from "../../protocol/define.js";
import type { Outcome, Request } from "../../protocol/envelope.js";
import { HandsetError, hasCode } from "../../protocol/errors.js";
import type { Clock } from "../runtime/clock.js";
import { Dispatcher, type DispatcherSetup, type Running } from "../server/dispatcher.js";
import { refusal } from "../server/outcome.js";
import type { Peer } from "../server/peer.js";

export const requestId = (number: number, dueBy?: number) =>
  dueBy === undefined ? String(number) : `${number}@${Math.floor(dueBy)}`;

/** For a request that was refused as overdue, and so did nothing: what the worker's clock said. */
export function refusedAt(error: unknown): number | undefined {
  const at = hasCode(error, "timeout") ? error.details?.overdueAt : undefined;
  return typeof at === "number" ? at : undefined;
}

/** Starts no request that is overdue. */
export class PunctualDispatcher<Specs extends Record<string, MethodSpec>> extends Dispatcher<Specs> {
  readonly #clock: Clock;

  constructor(setup: DispatcherSetup<Specs>) {
    super(setup);
    this.#clock = setup.clock;
  }

  override dispatch(request: Request, peer: Peer, arrivedAt: number): Outcome | Running {
    const overdueAt = this.#clock.monotonic();
    const isOverdue = overdueAt > Number(request.id.split("@")[1]);
    if (!isOverdue) return super.dispatch(request, peer, arrivedAt);
    const message = "The request reached the worker too late, and did nothing.";
    return refusal(new HandsetError("timeout", message, { details: { overdueAt } }));
  }
}
