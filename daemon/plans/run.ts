import type { ToolSpec } from "../../protocol/define.js";
import { DEFAULT_TIMEOUT_MS, isRecord } from "../../protocol/envelope.js";
import { HandsetError, toHandsetError } from "../../protocol/errors.js";
import type { FailedStep } from "../../protocol/plan.js";
import type { StepTag } from "../../protocol/plan-history.js";
import { failOnCrash } from "../../protocol/step-verdict.js";
import { type ToolName, tools } from "../../protocol/tools/index.js";
import type { Core } from "../calls/core.js";
import type { StepCall } from "../calls/step-call.js";
import { unsupported } from "../drivers/guard.js";
import { type Outcome, storableArguments, verdictOf } from "../history/entry.js";
import type { Histories, OpenHistory } from "../history/histories.js";
import { LATE_CAPTURE_MS } from "../history/recorder.js";
import { MASK, maskOnce, Secrets, TYPING } from "../history/secrets.js";
import { missingCapability } from "../pool/devices/matching.js";
import { atMost, type Context, within } from "../runtime/context.js";
import { shareTurn } from "../runtime/turns.js";
import { type RunDevice, troubleOn } from "./devices.js";
import { type Locks, tooFewArrived } from "./locks.js";
import { type Action, actionsOf, describeStep, isSection, type Section, type Step } from "./plan.js";
import { abridged } from "./warnings.js";

export interface RunSetup {
  core: Core;
  locks: Locks;
  histories: Histories;
  history?: OpenHistory;
  devices: readonly RunDevice[];
  trace?: boolean;
  /** Whether a failure lets the other devices finish the step that they are in. */
  isPatient?: boolean;
}

const MAX_WARNINGS = 200;

function timeoutOf(tool: ToolName, { searchUntil }: Record<string, unknown>): number {
  const { timeoutMs = DEFAULT_TIMEOUT_MS }: ToolSpec = tools[tool];
  return timeoutMs + (isRecord(searchUntil) ? Number(searchUntil.duration ?? 0) : 0);
}

const runsOn = ({ device }: Action, { label }: RunDevice) => device === undefined || device === label;

function actsOnScreen(tool: ToolName): boolean {
  const { effect, input }: ToolSpec = tools[tool];
  return effect !== "reads" && "report" in input.shape;
}

/** Takes steps through the tool runner: each device's in order, the devices side by side, until the first failure. */
export class Run {
  executedSteps = 0;
  failedStep: FailedStep | undefined;
  readonly #failed = new AbortController();
  readonly #warnings: string[] = [];
  readonly #overruledDevices = new Set<string>();
  #warningCount = 0;
  #total = 0;

  constructor(private readonly setup: RunSetup) {}

  /** Of each step that took a partial match, broke a tie or made an unconfirmed hit, among others. */
  get warnings(): string[] {
    return abridged(this.#warnings, MAX_WARNINGS, this.#warningCount);
  }

  /** Rejects only when the context aborts. A failure is left in `failedStep`. */
  async steps(steps: readonly Step[], outer: Context): Promise<void> {
    this.#total = steps.length;
    this.#checkCapabilities(steps);
    if (this.failedStep) return;
    await within(outer, { signal: this.setup.isPatient ? undefined : this.#failed.signal }, async (ctx) => {
      let stretch: Action[] = [];
      for (const step of steps) {
        if (!isSection(step)) {
          stretch.push(step);
          continue;
        }
        await this.#sideBySide(stretch, ctx, step);
        await this.#section(step, ctx);
        stretch = [];
      }
      await this.#sideBySide(stretch, ctx);
    });
    outer.signal.throwIfAborted();
  }

  /** A tap that crashes the app has itself succeeded. The next step would notice, but a device's last has none. */
  async lookForCrashes(steps: readonly Step[], ctx: Context): Promise<void> {
    if (this.failedStep) return;
    const looks = this.setup.devices.map(async (device) => {
      const last = actionsOf(steps).findLast((step) => runsOn(step, device));
      if (!last || last.expectations.length > 0 || !actsOnScreen(last.tool)) return;
      const trouble = await troubleOn(this.setup.core, device, ctx);
      try {
        failOnCrash(trouble);
      } catch (error) {
        if (!this.failedStep) this.executedSteps--;
        this.#fail(last, error, device);
      }
    });
    await Promise.all(looks);
  }

  /** One call, under the deadline that it would have by itself. Resolves to its warnings. */
  async call(
    device: RunDevice,
    tool: ToolName,
    args: Record<string, unknown>,
    step: StepTag,
    outer: Context,
  ): Promise<string[]> {
    if (device.ended) throw device.ended;
    const { needs, input }: ToolSpec = tools[tool];
    const target = {
      ...("sessionUuid" in input.shape && { sessionUuid: device.sessionUuid }),
      ...(needs && { deviceId: device.info.deviceId }),
    };
    const where = step.index === undefined ? tool : `step ${step.index + 1}, ${tool}`;
    outer.note(where);
    const noting = {
      ...outer,
      note: (text: string) => outer.note(`${where}: ${text}`),
      progress() {},
      async send() {},
    };
    const startedAt = outer.clock.now();
    let recording: Promise<unknown> | undefined;
    const began = (recorded: Promise<unknown>) => {
      recording = recorded.catch(() => {});
    };
    const outcome: Outcome = await within(noting, { timeoutMs: timeoutOf(tool, args), what: tool }, (ctx) => {
      const caller: StepCall = { ctx, attach() {}, step, trace: step.index !== undefined && this.setup.trace, began };
      return this.setup.core.tools.call(tool, { ...args, ...target }, caller);
    }).then(
      (result) => ({ result }),
      (error) => ({ error: toHandsetError(error) }),
    );
    const { history, histories } = this.setup;
    if (history && !recording) {
      // It needed no device, or never reached one, so nothing is known of where its text would have gone.
      const stored = storableArguments(
        "text" in args && TYPING.includes(tool) ? { ...args, text: MASK } : args,
        history.secrets,
      );
      const timing = { deviceId: device.info.deviceId, startedAt, durationMs: outer.clock.now() - startedAt };
      histories.add(history, { tool, ...timing, ...stored, ...verdictOf(outcome, history.secrets), step });
    }
    // A timeout is answered at once, and releasing the device now would cut short the captures that explain it.
    if (recording && outcome.error?.code === "timeout") await atMost(3 * LATE_CAPTURE_MS, outer.clock, recording);
    if (!outcome.error) return verdictOf(outcome, history?.secrets ?? new Secrets()).warnings ?? [];
    const { code, message, cause } = outcome.error;
    const typed = TYPING.includes(tool) && typeof args.text === "string" ? maskOnce(message, args.text) : message;
    throw new HandsetError(code, history?.secrets.mask(typed) ?? typed, { cause });
  }

  #devicesOf(step: Action): RunDevice[] {
    return this.setup.devices.filter((device) => runsOn(step, device));
  }

  /** So that a plan which a device cannot finish does not begin. */
  #checkCapabilities(steps: readonly Step[]): void {
    for (const step of actionsOf(steps)) {
      const { needs = [] }: ToolSpec = tools[step.tool];
      for (const device of this.#devicesOf(step)) {
        const missing = missingCapability(device.info, step.expectations.length > 0 ? [...needs, "readScreen"] : needs);
        if (missing) this.#fail(step, unsupported(device.info, missing), device);
      }
    }
  }

  /** `next` is the section that the devices are heading for. Its timeout runs from the first one's arrival. */
  async #sideBySide(steps: readonly Action[], ctx: Context, next?: Section): Promise<void> {
    const { devices } = this.setup;
    let arrived = 0;
    let stopTimer = () => {};
    const tracks = devices.map(async (device) => {
      for (const step of steps.filter((each) => runsOn(each, device))) {
        if (!(await this.#action(step, device, ctx))) break;
        this.#passed(step, ctx);
      }
      if (++arrived > 1 || !next) return;
      const terms = { ...next, deviceCount: Math.max(next.deviceCount, devices.length) };
      stopTimer = ctx.clock.after(next.timeout, () => this.#fail(next, tooFewArrived(terms, arrived)));
    });
    await Promise.all(tracks);
    stopTimer();
  }

  async #section(section: Section, ctx: Context): Promise<void> {
    if (this.failedStep || ctx.signal.aborted) return;
    const { locks, devices } = this.setup;
    const { steps, lock } = section;
    // Where no step names a device, each device has the section to itself in turn.
    const turns = steps.some(({ device }) => device !== undefined)
      ? steps.flatMap((step) => this.#devicesOf(step).map((device) => ({ step, device })))
      : devices.flatMap((device) => steps.map((step) => ({ step, device })));
    const deviceIds = devices.map(({ info }) => info.deviceId);
    try {
      await locks.hold(section, deviceIds, ctx, async () => {
        for (const { step, device } of turns) if (!(await this.#action(step, device, ctx, lock))) return;
        this.#passed(section, ctx);
      });
    } catch (error) {
      this.#fail(section, error);
    }
  }

  /** Whether it ran and passed. */
  async #action(step: Action, device: RunDevice, ctx: Context, lock?: string): Promise<boolean> {
    await shareTurn();
    if (this.failedStep || ctx.signal.aborted) return false;
    const tag = { index: step.index, label: step.label, device: device.label, lock };
    ctx.progress({ message: step.label ?? step.tool, done: this.executedSteps, total: this.#total });
    try {
      this.#warn(step, device, this.#overrule(step, device));
      this.#warn(step, device, await this.call(device, step.tool, step.args, tag, ctx));
      for (const expected of step.expectations) {
        this.#warn(step, device, await this.call(device, "expect", expected, { ...tag, label: undefined }, ctx));
      }
      return true;
    } catch (error) {
      this.#fail(step, error, device, lock);
      return false;
    }
  }

  /** AutoMobile's recorder writes the device of the day into each step, so another one is no reason to fail. */
  #overrule({ ignoredDeviceId: named }: Action, { info }: RunDevice): string[] {
    if (named === undefined || named === info.deviceId || this.#overruledDevices.has(named)) return [];
    this.#overruledDevices.add(named);
    return [
      `It ran on ${info.deviceId}, not on its deviceId ${named.slice(0, 200)}. A step names its device by a label.`,
    ];
  }

  #warn(step: Action, { label: device }: RunDevice, warnings: readonly string[]): void {
    for (const warning of warnings) {
      if (this.#warningCount++ < MAX_WARNINGS) this.#warnings.push(`${describeStep({ ...step, device })}: ${warning}`);
    }
  }

  #passed({ index, tool, label }: Step, ctx: Context): void {
    ctx.progress({ done: ++this.executedSteps, total: this.#total, item: { stepIndex: index, tool, label } });
  }

  #fail({ index, tool, label, line, column }: Step, cause: unknown, device?: RunDevice, lock?: string): void {
    if (this.failedStep) return;
    const { code, message: said } = toHandsetError(cause);
    // The last look at the screen is no call, so what it quotes has not been masked.
    const message = code === "app_crashed" ? (this.setup.history?.secrets.mask(said) ?? said) : said;
    if (code === "internal") this.setup.core.log.error({ err: cause, tool }, "a plan's step failed");
    const failure =
      lock === undefined
        ? { tool, error: message }
        : { tool: "criticalSection", error: `${tool} failed in the critical section "${lock}": ${message}` };
    this.failedStep = { stepIndex: index, ...failure, device: device?.label, code, label, line, column };
    this.#failed.abort(new HandsetError("cancelled", `Stopped, since step ${index + 1} of the plan failed.`));
  }
}
