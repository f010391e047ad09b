import { checkLongLists, readArguments } from "../../protocol/arguments/read.js";
import type { MethodSpec } from "../../protocol/define.js";
import {
  DEFAULT_TIMEOUT_MS,
  type ImplicitLease,
  isRecord,
  type Outcome,
  type Request,
} from "../../protocol/envelope.js";
import { HandsetError, shuttingDown, toHandsetError } from "../../protocol/errors.js";
import { isToolName, tools } from "../../protocol/tools/index.js";
import type { Clock } from "../runtime/clock.js";
import { type Context, untilAborted } from "../runtime/context.js";
import type { Log } from "../runtime/log.js";
import type { MethodCall, MethodHandlers } from "./handler.js";
import { fingerprintOf, type Idempotency } from "./idempotency.js";
import type { Metrics } from "./metrics.js";
import { refusal } from "./outcome.js";
import type { Peer } from "./peer.js";
import type { Subscriptions } from "./subscriptions.js";

/** A request that could not be answered at once. */
export interface Running {
  /** Never rejects, and settles by the deadline. */
  readonly outcome: Promise<Outcome>;
  /** Stops the work, and answers with the reason. */
  abort(reason: HandsetError): void;
}

export interface DispatcherSetup<Specs extends Record<string, MethodSpec>> {
  methods: Specs;
  handlers: MethodHandlers<Specs>;
  /** The default deadline of a tool that is not ours. */
  mountedTimeoutMs(tool: string): number | undefined;
  subscriptions: Subscriptions;
  idempotency: Pick<Idempotency, "once">;
  metrics: Metrics;
  clock: Clock;
  log: Log;
}

type AnyHandler = (params: unknown, call: MethodCall) => unknown;

/**
 * A context is costly to make, and a request that is answered at once never asks for it. This is a class because V8
 * keeps the getter of an object literal, and all that it holds, until a full collection.
 */
class LazyCall implements MethodCall {
  #ctx: Context | undefined;

  constructor(
    readonly peer: Peer,
    private readonly makeContext: () => Context,
  ) {}

  get ctx(): Context {
    this.#ctx ??= this.makeContext();
    return this.#ctx;
  }
}

const SHUTDOWN_CURE = "Retry once it runs again; leases are kept.";

/** Validates a request, gives it its context and deadline, and turns whatever happens into one outcome. */
export class Dispatcher<Specs extends Record<string, MethodSpec> = Record<never, never>> {
  /** Each request's work, until it has really stopped, which can be after its answer. */
  readonly #working = new Map<Running, Promise<unknown>>();
  #accepting = true;

  constructor(private readonly setup: DispatcherSetup<Specs>) {}

  get subscriptions(): Subscriptions {
    return this.setup.subscriptions;
  }

  /** Does ahead, and with pauses, what would make `dispatch` slow for a large request. */
  *prepare(request: Request): Generator<void, void> {
    if (request.idempotencyKey !== undefined) yield* fingerprintOf(request);
    const { method, params: { name, arguments: args } = {} } = request;
    if (method !== "tools/call" || typeof name !== "string" || !isToolName(name) || !isRecord(args)) return;
    yield* checkLongLists(tools[name].input, args, `tool ${name}`);
  }

  dispatch(request: Request, peer: Peer, arrivedAt: number): Outcome | Running {
    if (!this.#accepting) return refusal(shuttingDown(SHUTDOWN_CURE));
    const operation = this.#operationOf(request);
    if (!operation) {
      const message = `Unsupported daemon method: ${request.method.slice(0, 200)}. docs/reference/methods.md lists them.`;
      return refusal(new HandsetError("unknown_method", message));
    }
    const { clock, metrics } = this.setup;
    const { name } = operation;
    const timeoutMs = request.timeoutMs ?? operation.timeoutMs ?? DEFAULT_TIMEOUT_MS;
    const controller = new AbortController();
    let lastNote: string | undefined;
    let leased: ImplicitLease | undefined;
    const timedOut = () => {
      const message = `Request timed out: ${name} was stopped after ${timeoutMs} ms${lastNote ? ` (${lastNote})` : ""}.`;
      return new HandsetError("timeout", `${message} Send a longer timeoutMs if it needs more.`);
    };
    const finish = (outcome: Outcome) => {
      metrics.record(name, clock.monotonic() - arrivedAt, outcome);
      return leased ? { ...outcome, leased } : outcome;
    };

    const deadline = arrivedAt + timeoutMs;
    const isLate = () => clock.monotonic() >= deadline;
    // It may have been held back while its sender did not read.
    if (isLate()) return finish(refusal(timedOut()));
    const makeContext = () =>
      this.#contextFor(request, peer, controller, {
        deadline,
        note(text) {
          lastNote = text;
        },
        leased(lease) {
          leased = lease;
        },
        recheck: () => (isLate() ? controller.abort(timedOut()) : peer.probe()),
      });

    const work = this.#begin(request, new LazyCall(peer, makeContext));
    if (!(work instanceof Promise)) return finish(work);

    const stopTimer = clock.after(Math.max(0, deadline - clock.monotonic()), () => controller.abort(timedOut()));
    const running: Running = {
      abort: (reason) => controller.abort(reason),
      outcome: untilAborted(work, controller.signal)
        .catch(refusal)
        .then((outcome) => {
          stopTimer();
          return finish(outcome);
        }),
    };
    metrics.inFlight++;
    const stopped = Promise.all([work, running.outcome]).then(() => {
      metrics.inFlight--;
      this.#working.delete(running);
    });
    this.#working.set(running, stopped);
    return running;
  }

  /** Refuses new requests. Resolves once those in flight are answered and have stopped. */
  async drain(): Promise<void> {
    this.#accepting = false;
    await Promise.all(this.#working.values());
  }

  /** Answers every request in flight with `shutting_down`. */
  abortAll(): void {
    for (const running of this.#working.keys()) running.abort(shuttingDown(SHUTDOWN_CURE));
  }

  /** A request is named, in messages and metrics, by its tool if that is one of ours, else by its method. */
  #operationOf({ method, params }: Request): { name: string; timeoutMs: number | undefined } | undefined {
    const declared = (name: string, { timeoutMs }: MethodSpec) => ({ name, timeoutMs });
    const tool = params?.name;
    if (method !== "tools/call" || typeof tool !== "string") {
      const spec = Object.hasOwn(this.setup.methods, method) ? this.setup.methods[method] : undefined;
      return spec && declared(method, spec);
    }
    return isToolName(tool)
      ? declared(tool, tools[tool])
      : { name: method, timeoutMs: this.setup.mountedTimeoutMs(tool) };
  }

  #contextFor(
    request: Request,
    peer: Peer,
    controller: AbortController,
    own: Pick<Context, "deadline" | "note" | "leased" | "recheck">,
  ): Context {
    const { clock, log, subscriptions } = this.setup;
    return {
      signal: controller.signal,
      clock,
      log,
      idempotencyKey: request.idempotencyKey,
      ...own,
      progress: (progress) => subscriptions.progress(peer, { ...progress, requestId: request.id }),
      async send(progress) {
        await untilAborted(peer.drained(), controller.signal);
        subscriptions.progress(peer, { ...progress, requestId: request.id }, "always");
      },
    };
  }

  #begin(request: Request, call: MethodCall): Outcome | Promise<Outcome> {
    const { idempotencyKey } = request;
    const perform = () => this.#perform(request, call);
    try {
      if (idempotencyKey === undefined) return perform();
      const outcome = this.setup.idempotency.once(idempotencyKey, request, call.ctx.signal, perform);
      return outcome instanceof Promise ? outcome.catch((error) => this.#failure(request, error)) : outcome;
    } catch (error) {
      return this.#failure(request, error);
    }
  }

  #perform(request: Request, call: MethodCall): Outcome | Promise<Outcome> {
    const { method } = request;
    const { input } = this.setup.methods[method] as MethodSpec;
    const success = (result: unknown): Outcome => ({ success: true, result });
    try {
      const params = readArguments(input, request.params ?? {}, { what: method });
      const result = (this.setup.handlers[method] as AnyHandler)(params, call);
      if (!(result instanceof Promise)) return success(result);
      return result.then(success, (error) => this.#failure(request, error));
    } catch (error) {
      return this.#failure(request, error);
    }
  }

  #failure(request: Request, cause: unknown): Outcome {
    const error = toHandsetError(cause);
    if (error !== cause)
      this.setup.log.error({ err: cause, operation: this.#operationOf(request)?.name }, "a request failed");
    return refusal(error);
  }
}
