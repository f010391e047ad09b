import { packageVersion } from "../../../host/installation/package.js";
import type { Fields } from "../../../protocol/envelope.js";
import { HandsetError, hasCode, shuttingDown } from "../../../protocol/errors.js";
import { SUBJECTS } from "../../../protocol/farm-subjects.js";
import { type Context, onAbort, remainingMs, untilAborted } from "../../runtime/context.js";
import { refusedAt } from "../overdue.js";
import { describeWorker, graceLeftMs, type Heard, isAway } from "../roster.js";
import type { Lanes } from "../transport/lanes.js";
import { type Tunnel, tunnelLost } from "../transport/tunnel.js";
import {
  type Lane,
  PROTOCOL,
  type Purpose,
  type WorkerMethods,
  type WorkerParams,
  type WorkerResult,
} from "../wire.js";
import { type AskOptions, Link } from "./link.js";

/** How long a worker that is known only from the database has to show itself. */
const UNHEARD_MS = 15_000;
/** A worker that has no room for a link is asked again after this long. */
const REOPEN_MS = 500;
const MAX_TRIES = 3;

export interface RemoteSetup extends Pick<Context, "clock"> {
  user: string;
  /** Tells this daemon from others of the same user. */
  routerId: string;
  lanes: Lanes;
  onNotice(remote: Remote, method: string, params: Fields): void;
  /** It has come, gone or restarted, or its standing link has closed. */
  onChange(remote: Remote): void;
}

export interface RequestOptions extends Omit<AskOptions, "dueBy"> {
  /** Stands for the caller's connection, which gets a link of its own: a worker ties terminals and streams to it. */
  callerGone?: AbortSignal;
  /** It is sent again if its answer is lost. */
  isRepeatable?: boolean;
}

/** One worker, as a router reaches it. */
export class Remote {
  heard: Heard | undefined;
  /** `expected` is one that has said goodbye or has not been heard yet, and still has time to come. */
  state: "online" | "expected" | "away" | "incompatible" = "expected";
  /** It let a question go unanswered, and has not been heard since. */
  isSlow = false;
  readonly #tunnels = new Set<Tunnel>();
  readonly #callers = new WeakMap<AbortSignal, Link>();
  #standing: Link | undefined;
  #opened = 0;
  /** From our monotonic clock to the worker's. A message's delay makes it too small, which errs on the safe side. */
  #clockOffset = 0;
  #isStopped = false;
  #changed = Promise.resolve();
  #wake = () => {};
  readonly #stopExpecting: () => void;

  constructor(
    readonly name: string,
    private readonly setup: RemoteSetup,
  ) {
    this.#enter("expected");
    this.#stopExpecting = setup.clock.after(UNHEARD_MS, () => this.#enter("away"));
  }

  get isOnline(): boolean {
    return this.state === "online";
  }

  /** The link for tickets, events and questions. Only while it is online. */
  get standing(): Link {
    if (this.#standing?.isOpen) return this.#standing;
    const link = this.link("calls", (method, params) => void this.setup.onNotice(this, method, params));
    const tell = () => void (this.#isStopped || this.setup.onChange(this));
    link.tunnel.once("close", () =>
      link.reason.code === "overloaded" ? this.setup.clock.after(REOPEN_MS, tell) : tell(),
    );
    this.#standing = link;
    return link;
  }

  /** Takes what the roster now says of it. */
  update(heard: Heard): void {
    const before = this.heard;
    if (this.#isStopped) return;
    this.heard = heard;
    if (heard !== before) {
      this.isSlow = false;
      this.#setClock(heard.now);
    }
    this.#stopExpecting();
    const serving = heard.protocol === PROTOCOL ? "online" : "incompatible";
    const state = isAway(heard) ? "away" : heard.state === "serving" ? serving : "expected";
    const isRestarted = before !== undefined && before.boot !== heard.boot;
    if (state === this.state && !isRestarted) return;
    this.state = state;
    if (state === "away") this.#closeAll(this.lost());
    else if (isRestarted) this.#closeAll(tunnelLost(`${this.name} has restarted.`));
    this.#enter(state);
  }

  /** Why nothing can be asked of it. */
  lost(): HandsetError {
    const { heard, name } = this;
    const problem = heard && describeWorker(heard).problem;
    if (this.state === "incompatible") return new HandsetError("unsupported", problem ?? name);
    const cause = this.setup.lanes.calls.bus.problem ?? problem ?? "It has not been heard since this daemon started.";
    return new HandsetError("device_lost", `The worker ${name} is away. ${cause}`);
  }

  /** Waits for one that is expected. */
  async reach(ctx: Context): Promise<void> {
    while (this.state === "expected") {
      ctx.note(`waiting for the worker ${this.name} to come back`);
      await untilAborted(this.#changed, ctx.signal);
    }
    if (!this.isOnline) throw this.lost();
  }

  async request<Name extends keyof WorkerMethods>(
    method: Name,
    params: WorkerParams<Name>,
    ctx: Context,
    options: RequestOptions = {},
  ): Promise<WorkerResult<Name>> {
    const { callerGone, isRepeatable, idempotencyKey, onProgress } = options;
    const instance = this.heard?.instance;
    for (let tries = 1; ; ) {
      if (!this.isOnline) await this.reach(ctx);
      if (instance !== undefined && instance !== this.heard?.instance) throw this.replaced();
      try {
        const link = callerGone ? this.#linkOf(callerGone) : this.standing;
        return await link.ask(method, params, ctx, { idempotencyKey, onProgress, dueBy: this.dueBy(ctx) });
      } catch (error) {
        const overdueAt = refusedAt(error);
        if (overdueAt !== undefined) {
          // It did nothing, and its caller still waits.
          this.#setClock(overdueAt);
          continue;
        }
        const isStopping = hasCode(error, "shutting_down") && !ctx.signal.aborted;
        if (isStopping && this.isOnline) this.#enter("expected");
        const isAnswerLost = isStopping || hasCode(error, "connection_lost");
        if (!isAnswerLost || !isRepeatable || callerGone?.aborted || tries++ === MAX_TRIES) throw error;
      }
    }
  }

  /** The soonest, on the worker's clock, that a request sent now may be given up: at its deadline, or with the worker. */
  dueBy(ctx: Context): number {
    const graceMs = this.heard ? graceLeftMs(this.heard) : 0;
    return this.setup.clock.monotonic() + this.#clockOffset + Math.min(remainingMs(ctx), graceMs);
  }

  replaced(): HandsetError {
    return new HandsetError(
      "device_lost",
      `Another machine, or one with a new database, has become the worker ${this.name}.`,
    );
  }

  link(lane: Lane, onNotice?: ConstructorParameters<typeof Link>[1]): Link {
    return new Link(this.tunnel(lane, { for: "requests", version: packageVersion() }), onNotice);
  }

  tunnel(lane: Lane, purpose: Purpose): Tunnel {
    const { user, routerId, lanes } = this.setup;
    const { heard } = this;
    if (!heard) throw this.lost();
    const subject = [SUBJECTS.toWorker(this.name, user), lane, heard.boot, routerId, ++this.#opened].join(".");
    // A worker that is gone is found to be away first, so silence here means that only this tunnel is broken.
    const tunnel = lanes[lane].tunnels.open(subject, purpose, heard.graceMs * 1.5);
    this.#tunnels.add(tunnel.once("close", () => this.#tunnels.delete(tunnel)));
    return tunnel;
  }

  stop(): void {
    this.#isStopped = true;
    this.#stopExpecting();
    this.#closeAll(shuttingDown());
  }

  #setClock(now: number): void {
    this.#clockOffset = now - this.setup.clock.monotonic();
  }

  #closeAll(reason: HandsetError): void {
    for (const tunnel of this.#tunnels) tunnel.destroy(reason);
  }

  #linkOf(callerGone: AbortSignal): Link {
    const known = this.#callers.get(callerGone);
    if (known?.isOpen) return known;
    callerGone.throwIfAborted();
    const link = this.link("calls");
    link.tunnel.once(
      "close",
      onAbort(callerGone, () => link.close()),
    );
    this.#callers.set(callerGone, link);
    return link;
  }

  #enter(state: Remote["state"]): void {
    this.state = state;
    this.#wake();
    this.#changed = new Promise((resolve) => {
      this.#wake = resolve;
    });
    if (state !== "expected" || this.heard) this.setup.onChange(this);
  }
}
