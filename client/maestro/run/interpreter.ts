import { parse, relative } from "node:path";
import { setImmediate } from "node:timers/promises";
import { shorten } from "../../../host/words.js";
import { isRecord } from "../../../protocol/envelope.js";
import { HandsetError, hasCode, toHandsetError } from "../../../protocol/errors.js";
import { explanation, type FailedStep, type TestMetadata } from "../../../protocol/plan.js";
import type { StepTag } from "../../../protocol/plan-history.js";
import type { HandsetClient } from "../../library/client.js";
import { isCatchable } from "../commands/control.js";
import { handlers, LEAVE_THE_CLOCK, REPLACE_THEIR_OWN } from "../commands/index.js";
import type { Block, Command, Flow } from "../flow.js";
import type { CommandName } from "../read/commands.js";
import type { Selector } from "../read/selectors.js";
import type { ScriptLimits } from "../scripts/messages.js";
import { Scripts } from "../scripts/scripts.js";
import { briefly, type FlowRun, type FlowSettings } from "./context.js";
import { FlowSession, type LeasedDevice } from "./session.js";

const LOOKUP = { required: 17_000, optional: 7000 };
const MAX_LOGS = 500;
const MAX_SOURCES = 1000;
/** For ending the history of a flow that was stopped. */
const WIND_DOWN_MS = 10_000;

export interface FlowOptions extends Partial<FlowSettings> {
  /** A HandsetError that is its reason becomes the flow's error. */
  signal: AbortSignal;
  /** Those of `-e` and of the shell. */
  variables?: Record<string, string>;
  /** Which of the run's devices this is, from 0. */
  shardIndex?: number;
  scriptLimits?: Partial<ScriptLimits>;
  /** Has the run recorded among the test timings. */
  testMetadata?: TestMetadata;
  /** `done` counts the commands of the flow's own list. */
  onProgress?(done: number, doing: string): void;
}

export interface FlowResult {
  error?: HandsetError;
  failedStep?: FailedStep;
  executedSteps: number;
  durationMs: number;
  warnings: string[];
  /** What its scripts printed. */
  logs: string[];
}

/** Where in the nesting of commands the run is. */
type Frame = Pick<StepTag, "includedFrom" | "round" | "optional" | "last"> & { depth: number; command?: Command };

/** On the command, or on the selector that it acts on or checks. */
function isOptional({ options }: Command): boolean {
  const given: Pick<Selector, "optional" | "label"> &
    Partial<Record<"from" | "element" | "visible" | "notVisible", Selector>> = options;
  return Boolean(given.optional || (given.from ?? given.element ?? given.visible ?? given.notVisible)?.optional);
}

/** Runs one flow, command by command, as Maestro does. */
class Interpreter implements FlowRun {
  readonly scripts: Scripts;
  readonly settings: FlowSettings;
  isRecording = false;
  readonly #logs: string[] = [];
  /** The innermost command that each error came from. */
  readonly #failedSteps = new WeakMap<HandsetError, FailedStep>();
  #frame: Frame = { depth: 0, last: true };
  #lastActedAt = performance.now();
  #steps = 0;
  #done = 0;

  constructor(
    private readonly flow: Flow,
    readonly session: FlowSession,
    private readonly options: FlowOptions,
  ) {
    const { outputFolder = process.cwd(), lookup = LOOKUP, launch, shardIndex = 0, signal } = options;
    const { platform, deviceId } = session.device;
    this.settings = { outputFolder, lookup, launch };
    const variables = {
      ...options.variables,
      MAESTRO_FILENAME: parse(flow.file).name,
      MAESTRO_DEVICE_UDID: deviceId,
      MAESTRO_SHARD_ID: String(shardIndex + 1),
      MAESTRO_SHARD_INDEX: String(shardIndex),
    };
    const onLog = (line: string) => void (this.#logs.push(line) > MAX_LOGS && this.#logs.shift());
    this.scripts = new Scripts({ platform, variables, limits: options.scriptLimits, signal, onLog });
  }

  async run(): Promise<FlowResult> {
    const { flow, session } = this;
    const started = performance.now();
    let error: HandsetError | undefined;
    try {
      await session.annotate({ name: flow.name });
      await this.#block(flow);
    } catch (thrown) {
      error = this.#errorOf(thrown);
    }
    if (this.isRecording) {
      const failed = (cause: Error) => session.warn(`The recording was not finished: ${cause.message}`);
      // A lease that outlives a flow that was stopped would go on recording.
      const signal = session.signal.aborted ? AbortSignal.timeout(WIND_DOWN_MS) : session.signal;
      await session.call("videoRecording", { action: "stop" }, 0, signal).catch(failed);
    }
    const durationMs = Math.round(performance.now() - started);
    const { testMetadata } = this.options;
    const ending = {
      result: { success: !error, error: error?.message },
      sources: [...flow.sources.values()].slice(0, MAX_SOURCES),
      timing: testMetadata && !hasCode(error, "cancelled") ? { testMetadata, durationMs } : undefined,
    };
    // The verdict stands even where the lease has gone, and with it the history.
    await Promise.allSettled([session.annotate(ending, AbortSignal.timeout(WIND_DOWN_MS)), this.scripts.stop()]);
    const failedStep = error && this.#failedSteps.get(error);
    const warnings = [...session.warnings];
    return { error, failedStep, executedSteps: this.#done, durationMs, warnings, logs: this.#logs };
  }

  timeLeft(ms: number): number {
    return Math.max(0, Math.round(ms - (performance.now() - this.#lastActedAt)));
  }

  async runBlock(block: Block, { round, excused }: { round?: number; excused?: boolean } = {}): Promise<void> {
    const outer = this.#frame;
    const { command, includedFrom = [] } = outer;
    this.#frame = {
      depth: outer.depth + 1,
      includedFrom: command && "file" in block ? [...includedFrom, this.#placeOf(command)] : outer.includedFrom,
      round: round ?? outer.round,
      optional: excused || outer.optional,
      last: outer.last,
    };
    try {
      // A loop with nothing in it must still notice Ctrl-C.
      if (round) await setImmediate(undefined, { signal: this.options.signal });
      await this.#block(block);
    } finally {
      this.#frame = outer;
    }
  }

  /** `onFlowComplete` runs after a failure too, and then the first failure is the one that counts. */
  #block({ env, onFlowStart = [], commands, onFlowComplete = [] }: Block): Promise<void> {
    const inTurn = async (list: readonly Command[]) => {
      for (const command of list) {
        await this.#command(command, command === commands.at(-1));
        if (list === this.flow.commands) this.#done++;
      }
    };
    return this.scripts.withVariables(env, async () => {
      try {
        await inTurn(onFlowStart);
        await inTurn(commands);
      } catch (error) {
        await inTurn(onFlowComplete).catch((later: Error) => {
          if (!this.options.signal.aborted) this.session.warn(`onFlowComplete failed too: ${briefly(later)}`);
        });
        throw error;
      }
      await inTurn(onFlowComplete);
    });
  }

  #placeOf({ place: { file, line, column } }: Command) {
    return { file: file === this.flow.file ? undefined : file, line, column };
  }

  #errorOf(thrown: unknown): HandsetError {
    const { aborted, reason } = this.options.signal;
    if (!aborted) return toHandsetError(thrown);
    if (reason instanceof HandsetError) return reason;
    return hasCode(thrown, "cancelled") ? thrown : new HandsetError("cancelled", "The flow was stopped.");
  }

  async #command(command: Command, endsItsBlock: boolean): Promise<void> {
    const { session } = this;
    const { name, place, options } = command;
    this.options.signal.throwIfAborted();
    const outer = { frame: this.#frame, step: session.step, where: session.where };
    const { depth, includedFrom, round } = outer.frame;
    const optional = isOptional(command) || outer.frame.optional;
    const label = options.label && shorten(options.label, 300);
    const index = this.#steps++;
    const last = (endsItsBlock && outer.frame.last) || undefined;
    const step = { index, command: name, label, ...this.#placeOf(command), includedFrom, round, depth, optional, last };
    this.#frame = { ...outer.frame, command, optional, last };
    Object.assign(session, { step, where: `${relative(".", place.file)}:${place.line}:${place.column}: ` });
    this.options.onProgress?.(this.#done, label ?? name);
    const before = { actedAt: this.#lastActedAt, calls: session.calls };
    try {
      const outcome = await this.#perform(command);
      const reason = isRecord(outcome) ? outcome.skipped : undefined;
      if (typeof reason === "string") return await session.annotate({ skipped: { tool: name, reason } });
      if (!command.body && session.calls === before.calls) await session.annotate({ passed: { tool: name } });
      const hasActed = command.body ? this.#lastActedAt !== before.actedAt : !LEAVE_THE_CLOCK.includes(name);
      if (hasActed) this.#lastActedAt = performance.now();
    } catch (thrown) {
      const error = this.#errorOf(thrown);
      if (!this.#failedSteps.has(error)) await this.#noteFailure(error, command, step);
      if (!isOptional(command) || !isCatchable(error)) throw error;
      session.warn(`Optional ${name} failed: ${briefly(error)}`);
    } finally {
      this.#frame = outer.frame;
      Object.assign(session, { step: outer.step, where: outer.where });
    }
  }

  async #perform<Name extends CommandName>(command: Command<Name>): Promise<unknown> {
    const { name, options } = command;
    const filled = REPLACE_THEIR_OWN.includes(name)
      ? options
      : await this.scripts.fill({ ...options, label: undefined });
    return handlers[name](filled, this, command);
  }

  async #noteFailure(error: HandsetError, { name: tool }: Command, step: StepTag): Promise<void> {
    const { index: stepIndex = 0, label, file, line, column, includedFrom, round } = step;
    const failed = { tool, error: error.message, code: error.code };
    const parts = explanation.safeParse(error.details?.explanation).data;
    const place = { file, line, column, includedFrom, round };
    this.#failedSteps.set(error, { stepIndex, label, ...failed, ...place, explanation: parts });
    if (error === this.session.failedCall || this.options.signal.aborted) return;
    const optional = step.optional && isCatchable(error);
    // The lease may be what failed.
    await this.session.as({ optional }, () => this.session.annotate({ failed })).catch(() => {});
  }
}

/** Runs a flow on a device that the caller has leased. It does not throw: whatever went wrong is in the result. */
export function runFlow(flow: Flow, client: HandsetClient, device: LeasedDevice, options: FlowOptions) {
  return new Interpreter(flow, new FlowSession(client, device, options.signal), options).run();
}
