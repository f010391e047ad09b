import { shorten } from "../../host/words.js";
import type { ToolSpec } from "../../protocol/define.js";
import type { Fields } from "../../protocol/envelope.js";
import { hasCode, toHandsetError } from "../../protocol/errors.js";
import type { Screen } from "../../protocol/models/screen.js";
import type { RecordedCall, StepTag } from "../../protocol/plan-history.js";
import { tools } from "../../protocol/tools/index.js";
import type { DeviceCall } from "../calls/call.js";
import type { Core } from "../calls/core.js";
import { isStepCall } from "../calls/step-call.js";
import type { Tenancy } from "../pool/leases/tenancy.js";
import { type Context, remainingMs, untilAborted, within } from "../runtime/context.js";
import { RecentReads } from "../targeting/recent-reads.js";
import { detailsOf, type EarlierCalls, isExcused, type Outcome } from "./entry.js";
import type { Histories, OpenHistory } from "./histories.js";
import { learnSecret, type SecretStores } from "./learn-secret.js";
import { maskFreeText, Secrets, TYPING } from "./secrets.js";
import { Capturer, type TakenCapture } from "./traces/capturer.js";
import { comparisonOf } from "./traces/comparison.js";
import { gatherEvidence } from "./traces/evidence.js";
import { StepPictures } from "./traces/step-pictures.js";

type Waits = NonNullable<RecordedCall["waits"]>;
type Captures = Pick<RecordedCall, "before" | "action" | "after" | "evidence">;

const MAX_WAITS = 20;
const CAPTURE_MS = 8000;
/** After a deadline, a call keeps its turn on the device only for as long as the pool allows it to wind down. */
export const LATE_CAPTURE_MS = 2000;
/** The picture from the end of one call serves as the start of the next for this long. */
const FRESH_MS = 500;

interface RecorderState extends EarlierCalls {
  lastCapture?: TakenCapture;
  /** While a plan or a Maestro flow runs. */
  pictures?: StepPictures;
  /** The app that was launched last, whose logs explain a failure. */
  appId?: string;
}

/** Keeps what a call says that it waits for, with repeats folded. The context is this call's own. */
function followNotes(ctx: Context, started: number): Waits {
  const waits: Waits = [];
  const { note } = ctx;
  ctx.note = (said) => {
    note(said);
    const text = shorten(said, 300);
    const last = waits.at(-1);
    if (last?.text === text) last.times++;
    else if (waits.push({ text, atMs: Math.round(ctx.clock.monotonic() - started), times: 1 }) > MAX_WAITS) {
      waits.splice(1, 1);
    }
  };
  return waits;
}

/** A call without a session has no history, but the next lease's trace could show what it typed. */
async function watchForSecrets(call: DeviceCall, next: () => Promise<Fields>, stores: SecretStores): Promise<Fields> {
  let result: Fields | undefined;
  try {
    result = await next();
    return result;
  } finally {
    learnSecret(call, result === undefined, stores);
  }
}

const isSameTree = (a?: Screen, b?: Screen) => JSON.stringify(a?.roots) === JSON.stringify(b?.roots);

/** Writes each call of a lease to its history, and for a traced lease adds what the device showed. */
export class Recorder {
  readonly #states = new WeakMap<Tenancy, RecorderState>();
  readonly #capturer = new Capturer();

  constructor(
    private readonly core: Core,
    private readonly histories: Histories,
  ) {}

  async record(call: DeviceCall, next: () => Promise<Fields>): Promise<Fields> {
    const { session, ctx, facts, info } = call;
    const { effect, concurrent, unrecorded }: ToolSpec = tools[call.tool];
    this.histories.backlog.catchUp();
    if (unrecorded) return next();
    const state = this.#states.get(call.tenancy) ?? {};
    this.#states.set(call.tenancy, state);
    const deviceSecrets = this.core.secrets.of(info.deviceId);
    if (!session) return watchForSecrets(call, next, { lease: new Secrets(), device: deviceSecrets, clipboard: state });
    const history = this.histories.of(session.sessionId, info);
    const step = isStepCall(call) ? call.step : history.currentStep;
    const isTraced = !concurrent && (isStepCall(call) ? (call.trace ?? session.trace) : session.trace);
    const isOfRun = (isStepCall(call) || step?.command !== undefined) && info.capabilities.includes("readScreen");
    if (!concurrent)
      state.pictures = isOfRun ? (state.pictures ?? new StepPictures(call.device, history.secrets)) : undefined;
    const captures = isTraced ? await this.#begin(call, history, state) : undefined;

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
    const durationMs = Math.round((ctx.clock.monotonic() - started) * 10) / 10;
    const describe = (): Omit<RecordedCall, "number"> => {
      const details = detailsOf(call, outcome, history.secrets, deviceSecrets, state);
      if (effect !== "reads") state.screen = undefined;
      if (effect === "reads" || call.args.report !== undefined) state.screen = facts.screens.at(-1) ?? state.screen;
      if (call.tool === "launchApp") state.appId = String(call.args.appId);
      const maskedWaits = waits.length > 0 ? maskFreeText(waits, history.secrets) : undefined;
      return { deviceId: info.deviceId, startedAt, durationMs, ...details, waits: maskedWaits, step };
    };

    if (captures) {
      const entry = describe();
      const finishing = this.#finish(call, history, state, captures, outcome, step).then(() => {
        this.histories.add(history, { ...entry, ...captures });
        history.finishing.delete(finishing);
      });
      history.finishing.add(finishing);
      await finishing;
    } else {
      if (effect !== "reads") state.lastCapture = undefined;
      this.histories.backlog.add(() => {
        try {
          this.histories.add(history, describe());
        } catch (error) {
          ctx.log.error({ err: error, tool: call.tool }, "a call could not be added to its history");
        }
      });
      // A secret must be known before the next log line is passed on, and a plan goes by its steps' entries.
      const mayTeachSecret = TYPING.includes(call.tool) || deviceSecrets.hasLost;
      if (mayTeachSecret || isStepCall(call)) this.histories.backlog.catchUp();
    }
    if (outcome.error) throw thrown;
    return outcome.result;
  }

  async #begin(call: DeviceCall, history: OpenHistory, state: RecorderState): Promise<Captures> {
    const { ctx, facts } = call;
    history.summary.traced = true;
    const isFresh = state.lastCapture && ctx.clock.monotonic() - state.lastCapture.takenAt < FRESH_MS;
    const { pictures } = state;
    const isOfFlow = pictures && !isStepCall(call);
    if (isOfFlow && call.info.capabilities.includes("screenshot")) {
      const take = () => this.#briefly(call, (ctx) => call.device.screenshot(ctx));
      facts.aroundRead = (read, mayBeLast) => {
        // A flow has no other pictures than these, so it takes one of whatever may be at rest.
        const mayShowRest = RecentReads.of(call.device).mayProveRest(ctx.clock.monotonic());
        return mayBeLast || mayShowRest ? pictures.beside(call, read, take) : read();
      };
    }
    let before = isFresh ? state.lastCapture : undefined;
    if (tools[call.tool].effect === "reads") return { before: before?.id };
    if (!isOfFlow) before ??= await this.#capture(call, history, state);
    state.screen = before?.screen ?? state.screen;
    const captures = { before: before?.id, action: before?.id };
    // A tap may have waited for its target, so a screen that has changed gets a new picture just before it lands.
    facts.beforeTap = async () => {
      facts.beforeTap = undefined;
      const ready = facts.screens.at(-1);
      if (ready ? isSameTree(ready, before?.screen) : before || !isOfFlow) return;
      captures.action = (await this.#capture(call, history, state, ready))?.id;
    };
    return captures;
  }

  async #finish(
    call: DeviceCall,
    history: OpenHistory,
    state: RecorderState,
    captures: Captures,
    { error }: Outcome,
    step?: StepTag,
  ) {
    if (call.ctx.signal.aborted && !hasCode(error, "timeout")) return;
    const isReading = tools[call.tool].effect === "reads";
    const hasReported = call.args.report !== undefined && !error;
    const lastRead = call.facts.screens.at(-1);
    // As when typing reads its field back, or a swipe finds what it looks for.
    const hasJustRead =
      !error && RecentReads.of(call.device).fresh(call.ctx.clock.monotonic())?.layout.screen === lastRead;
    let read = isReading || hasReported || hasJustRead ? lastRead : undefined;
    const hasFailed = error && !isExcused(step, error.code);
    // A failure gets a picture of its own, since pixels may change under the same tree.
    if (hasFailed) state.pictures = undefined;
    if (state.pictures && !isStepCall(call)) {
      // A flow waits for no picture here but its last. The next step that sees this screen at rest has one.
      read = RecentReads.of(call.device).latest && lastRead;
      if (read && call.facts.picture) state.pictures.keep(read, call.facts.picture);
      if (!read && !isReading) state.lastCapture = undefined;
      if (!step?.last && !(read && state.pictures.of(read))) return;
    }
    const after = await this.#capture(call, history, state, read);
    captures.after = after?.id;
    const failedUntouched = error && call.facts.touches.length === 0;
    if (isReading || failedUntouched) captures.action = after?.id;
    if (!hasFailed || hasCode(error, "invalid_params", "unsupported")) return;
    const appId = after?.screen?.trouble?.appId ?? state.appId ?? after?.screen?.appId;
    captures.evidence = await this.#briefly(call, async (ctx) => {
      const evidence = await gatherEvidence(call, history, appId, ctx);
      return history.captureFiles.add(async () => ({
        ...evidence,
        comparison: await comparisonOf(call, history.secrets),
      }));
    });
  }

  async #capture(
    call: DeviceCall,
    history: OpenHistory,
    state: RecorderState,
    read?: Screen,
  ): Promise<TakenCapture | undefined> {
    state.lastCapture = await this.#briefly(call, (ctx) =>
      this.#capturer.take(call, history, ctx, read, { last: state.lastCapture, pictures: state.pictures }),
    );
    return state.lastCapture;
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
