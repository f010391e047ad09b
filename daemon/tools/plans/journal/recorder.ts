import type { ToolSpec } from "../../../../protocol/define.js";
import type { Fields } from "../../../../protocol/envelope.js";
import { hasCode, toHandsetError } from "../../../../protocol/errors.js";
import type { Screen } from "../../../../protocol/models/screen.js";
import type { RecordedCall } from "../../../../protocol/plan-history.js";
import { tools } from "../../../../protocol/tools/index.js";
import { type Context, remainingMs, untilAborted, within } from "../../../context.js";
import type { Core } from "../../../core.js";
import type { Tenancy } from "../../../pool/term.js";
import type { DeviceCall } from "../../call.js";
import { isStepCall } from "../step-call.js";
import { Camera, type Shot } from "./camera.js";
import { accountOf, clip, type Outcome, type Recollection } from "./entry.js";
import { gatherEvidence } from "./evidence.js";
import type { Journal, Journals } from "./journals.js";
import { learnSecret, type Memories } from "./learn-secret.js";
import { maskFreeText, Secrets } from "./secrets.js";

type Waits = NonNullable<RecordedCall["waits"]>;
type Captures = Pick<RecordedCall, "before" | "action" | "after" | "evidence">;

const MAX_WAITS = 20;
const CAPTURE_MS = 8000;
/** After a deadline, a call keeps its turn on the device only for as long as the pool allows it to wind down. */
export const LATE_CAPTURE_MS = 2000;
/** The picture from the end of one call serves as the start of the next for this long. */
const FRESH_MS = 500;

interface Memory extends Recollection {
  shot?: Shot;
  /** The app that was launched last, whose logs explain a failure. */
  appId?: string;
}

/** Keeps what a call says that it waits for, with repeats folded. The context is this call's own. */
function followNotes(ctx: Context, started: number): Waits {
  const waits: Waits = [];
  const { note } = ctx;
  ctx.note = (said) => {
    note(said);
    const text = clip(said, 300);
    const last = waits.at(-1);
    if (last?.text === text) last.times++;
    else if (waits.push({ text, atMs: Math.round(ctx.clock.monotonic() - started), times: 1 }) > MAX_WAITS) {
      waits.splice(1, 1);
    }
  };
  return waits;
}

/** A call without a session has no history, but the next lease's trace could show what it typed. */
async function watchForSecrets(call: DeviceCall, next: () => Promise<Fields>, memories: Memories): Promise<Fields> {
  let result: Fields | undefined;
  try {
    result = await next();
    return result;
  } finally {
    learnSecret(call, result === undefined, memories);
  }
}

const isSameTree = (a?: Screen, b?: Screen) => JSON.stringify(a?.roots) === JSON.stringify(b?.roots);

/** Writes each call of a lease to its journal, and for a traced lease adds what the device showed. */
export class Recorder {
  readonly #memories = new WeakMap<Tenancy, Memory>();
  readonly #camera = new Camera();

  constructor(
    private readonly core: Core,
    private readonly journals: Journals,
  ) {}

  async record(call: DeviceCall, next: () => Promise<Fields>): Promise<Fields> {
    const { session, ctx, trail, info } = call;
    const memory = this.#memories.get(call.tenancy) ?? {};
    this.#memories.set(call.tenancy, memory);
    const deviceSecrets = this.core.secrets.of(info.deviceId);
    if (!session)
      return watchForSecrets(call, next, { lease: new Secrets(), device: deviceSecrets, clipboard: memory });
    const journal = this.journals.of(session.sessionId, info);
    const { effect, concurrent }: ToolSpec = tools[call.tool];
    const step = isStepCall(call) ? call.step : undefined;
    const isTraced = !concurrent && (isStepCall(call) ? (call.trace ?? session.trace) : session.trace);
    const captures = isTraced ? await this.#begin(call, journal, memory) : undefined;

    const startedAt = ctx.clock.now();
    const started = ctx.clock.monotonic();
    const waits = followNotes(ctx, started);
    let outcome: Outcome;
    let thrown: unknown;
    try {
      outcome = { result: await next() };
    } catch (error) {
      thrown = error;
      outcome = { error: toHandsetError(ctx.signal.aborted ? ctx.signal.reason : error) };
    }
    const entry: Omit<RecordedCall, "number"> = {
      deviceId: info.deviceId,
      startedAt,
      durationMs: Math.round((ctx.clock.monotonic() - started) * 10) / 10,
      ...accountOf(call, outcome, journal.secrets, deviceSecrets, memory),
      waits: waits.length > 0 ? maskFreeText(waits, journal.secrets) : undefined,
      step: step && { ...step, label: step.label && clip(step.label, 300) },
    };
    if (effect !== "reads") memory.screen = undefined;
    if (effect === "reads" || call.args.report !== undefined) memory.screen = trail.screens.at(-1) ?? memory.screen;
    if (call.tool === "launchApp") memory.appId = String(call.args.appId);

    if (captures) {
      const finishing = this.#finish(call, journal, memory, captures, outcome).then(() => {
        this.journals.add(journal, { ...entry, ...captures });
        journal.finishing.delete(finishing);
      });
      journal.finishing.add(finishing);
      await finishing;
    } else {
      if (effect !== "reads") memory.shot = undefined;
      this.journals.add(journal, entry);
    }
    if (outcome.error) throw thrown;
    return outcome.result;
  }

  stop(): Promise<void> {
    return this.#camera.stop();
  }

  async #begin(call: DeviceCall, journal: Journal, memory: Memory): Promise<Captures> {
    const { ctx, trail } = call;
    journal.history.traced = true;
    const isFresh = memory.shot && ctx.clock.monotonic() - memory.shot.takenAt < FRESH_MS;
    if (tools[call.tool].effect === "reads") return { before: isFresh ? memory.shot?.id : undefined };
    const before = isFresh ? memory.shot : await this.#shoot(call, journal, memory);
    memory.screen = before?.screen ?? memory.screen;
    const captures = { before: before?.id, action: before?.id };
    trail.beforeTap = async () => {
      trail.beforeTap = undefined;
      const ready = trail.screens.at(-1);
      if (!ready || isSameTree(ready, before?.screen)) return;
      captures.action = (await this.#shoot(call, journal, memory, ready))?.id;
    };
    return captures;
  }

  async #finish(call: DeviceCall, journal: Journal, memory: Memory, captures: Captures, { error }: Outcome) {
    if (call.ctx.signal.aborted && !hasCode(error, "timeout")) return;
    const isReading = tools[call.tool].effect === "reads";
    const read = isReading || (call.args.report !== undefined && !error) ? call.trail.screens.at(-1) : undefined;
    const after = await this.#shoot(call, journal, memory, read);
    captures.after = after?.id;
    if (isReading || (error && call.trail.touches.length === 0)) captures.action = after?.id;
    if (!error || hasCode(error, "invalid_params", "unsupported")) return;
    const appId = after?.screen?.trouble?.appId ?? memory.appId ?? after?.screen?.appId;
    captures.evidence = await this.#briefly(call, async (ctx) => {
      const evidence = await gatherEvidence(call, journal, appId, ctx);
      return journal.film.add(async () => evidence);
    });
  }

  async #shoot(call: DeviceCall, journal: Journal, memory: Memory, read?: Screen): Promise<Shot | undefined> {
    memory.shot = await this.#briefly(call, (ctx) => this.#camera.take(call, journal, ctx, read, memory.shot));
    return memory.shot;
  }

  /** A capture never fails its call, and takes at most a third of the time that the call has left. */
  async #briefly<T>({ ctx, tenancy }: DeviceCall, work: (ctx: Context) => Promise<T>): Promise<T | undefined> {
    const [base, timeoutMs] = ctx.signal.aborted
      ? [this.core.background, LATE_CAPTURE_MS]
      : [{ ...ctx, note() {} }, Math.floor(Math.min(CAPTURE_MS, remainingMs(ctx) / 3))];
    try {
      // The work gets a little longer to keep what it has, as when only the screenshot is late.
      return await within(base, { timeoutMs: timeoutMs * 1.2, signal: tenancy.signal }, (outer) =>
        untilAborted(within(outer, { timeoutMs, what: "The capture" }, work), outer.signal),
      );
    } catch (error) {
      ctx.log.debug({ code: toHandsetError(error).code }, "a trace's capture was given up");
      return undefined;
    }
  }
}
