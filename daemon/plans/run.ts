import { prepareLaunch, settingsOf } from "../../host/environments.js";
import type { ToolSpec } from "../../protocol/define.js";
import type { Fields } from "../../protocol/envelope.js";
import { HandsetError, hasCode, toHandsetError } from "../../protocol/errors.js";
import type { Environment } from "../../protocol/models/environment.js";
import type { StepTag } from "../../protocol/plan-history.js";
import { failOnCrash, mayBeExcused } from "../../protocol/step-verdict.js";
import { type ToolName, tools } from "../../protocol/tools/index.js";
import { unsupported } from "../drivers/guard.js";
import { missingCapability } from "../pool/devices/matching.js";
import { type Context, within } from "../runtime/context.js";
import { shareTurn } from "../runtime/turns.js";
import { type RunDevice, troubleOn } from "./devices.js";
import { type Locks, tooFewArrived } from "./locks.js";
import { Outcomes, type Track, tagOf } from "./outcomes.js";
import {
  type Action,
  actionsOf,
  type Condition,
  type Group,
  isGroup,
  isSection,
  type Section,
  type Step,
} from "./plan.js";
import { type CallSetup, callForStep } from "./step-calls.js";

export interface RunSetup extends CallSetup {
  locks: Locks;
  devices: readonly RunDevice[];
  /** Whether a failure lets the other devices finish the step that they are in. */
  isPatient?: boolean;
  environment?: Environment;
}

/** Of a `while` that gives no `times`. */
const MAX_ROUNDS = 100;

function runsOn(step: Action | Group, device: RunDevice): boolean {
  if (isGroup(step)) return step.steps.some((inner) => runsOn(inner, device));
  return step.device === undefined || step.device === device.label;
}

function actsOnScreen(tool: ToolName): boolean {
  const { effect, input }: ToolSpec = tools[tool];
  return effect !== "reads" && "report" in input.shape;
}

/** Why a condition does not hold, where that is known without a look at the screen. */
function whyRuledOut({ platform, ruledOut }: Condition, { info }: RunDevice): string | undefined {
  return platform && platform !== info.platform ? `the device is not ${platform}` : ruledOut;
}

/** What was thrown under an optional step, on its way up to that. */
class Stumble {
  constructor(
    readonly step: Action | Group,
    readonly error: HandsetError,
    readonly track: Track,
  ) {}
}

/** Takes steps through the tool runner: each device's in order, the devices side by side, until the first failure. */
export class Run {
  readonly outcomes: Outcomes;
  readonly #overruledDevices = new Set<string>();
  readonly #lastActions = new Map<RunDevice, { step: Action; track: Track }>();

  constructor(private readonly setup: RunSetup) {
    this.outcomes = new Outcomes(setup);
  }

  /** Rejects only when the context aborts. A failure is left in the outcomes. */
  async steps(steps: readonly Step[], outer: Context): Promise<void> {
    const { outcomes } = this;
    outcomes.expect(steps);
    for (const device of this.setup.devices) this.#checkCapabilities(steps, device);
    if (outcomes.failedStep) return;
    await within(outer, { signal: this.setup.isPatient ? undefined : outcomes.failed }, async (ctx) => {
      let stretch: (Action | Group)[] = [];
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
  async lookForCrashes(ctx: Context): Promise<void> {
    if (this.outcomes.failedStep) return;
    const looks = Array.from(this.#lastActions, async ([device, { step, track }]) => {
      if (step.expectations.length > 0 || !actsOnScreen(step.tool)) return;
      const trouble = await troubleOn(this.setup.core, device, ctx);
      try {
        failOnCrash(trouble);
      } catch (error) {
        this.outcomes.fail(step, error, { device, round: track.round });
      }
    });
    await Promise.all(looks);
  }

  call(device: RunDevice, tool: ToolName, args: Fields, step: StepTag, ctx: Context): Promise<string[]> {
    return callForStep(this.setup, device, { tool, args, step }, ctx);
  }

  /** So that a plan which a device cannot finish does not begin. */
  #checkCapabilities(steps: readonly Step[], device: RunDevice): void {
    for (const step of steps) {
      if (isSection(step)) this.#checkCapabilities(step.steps, device);
      else if (!runsOn(step, device)) continue;
      else if (!isGroup(step)) {
        const { needs = [] }: ToolSpec = tools[step.tool];
        const missing = missingCapability(device.info, step.expectations.length > 0 ? [...needs, "readScreen"] : needs);
        if (missing) this.outcomes.fail(step, unsupported(device.info, missing), { device });
      } else if (step.control !== "optional" && !whyRuledOut(step.condition, device)) {
        this.#checkCapabilities(step.steps, device);
      }
    }
  }

  /** `next` is the section that the devices are heading for. Its timeout runs from the first one's arrival. */
  async #sideBySide(steps: readonly (Action | Group)[], ctx: Context, next?: Section): Promise<void> {
    const { devices } = this.setup;
    let arrived = 0;
    let stopTimer = () => {};
    const tracks = devices.map(async (device) => {
      await this.#inOrder(steps, { device }, ctx);
      if (++arrived > 1 || !next) return;
      const terms = { ...next, deviceCount: Math.max(next.deviceCount, devices.length) };
      stopTimer = ctx.clock.after(next.timeout, () => this.outcomes.fail(next, tooFewArrived(terms, arrived)));
    });
    await Promise.all(tracks);
    stopTimer();
  }

  async #section(section: Section, ctx: Context): Promise<void> {
    if (this.#isOver(ctx)) return;
    const { locks, devices } = this.setup;
    const { steps, lock } = section;
    // Where no step names a device, each device has the section to itself in turn.
    const turns = actionsOf(steps).some(({ device }) => device !== undefined)
      ? steps.flatMap((step) => devices.map((device) => ({ step, device })))
      : devices.flatMap((device) => steps.map((step) => ({ step, device })));
    const deviceIds = devices.map(({ info }) => info.deviceId);
    try {
      await locks.hold(section, deviceIds, ctx, async () => {
        for (const { step, device } of turns) await this.#inOrder([step], { device, lock }, ctx);
        if (!this.#isOver(ctx)) this.outcomes.pass(section, ctx);
      });
    } catch (error) {
      this.outcomes.fail(section, error);
    }
  }

  #isOver(ctx: Context): boolean {
    return this.outcomes.failedStep !== undefined || ctx.signal.aborted;
  }

  /** Runs those of the steps that are for the track's device. */
  async #inOrder(steps: readonly (Action | Group)[], track: Track, ctx: Context): Promise<void> {
    for (const step of steps.filter((each) => runsOn(each, track.device))) {
      await shareTurn();
      if (this.#isOver(ctx)) return;
      try {
        await (isGroup(step) ? this.#group(step, track, ctx) : this.#action(step, track, ctx));
      } catch (thrown) {
        if (thrown instanceof Stumble) throw thrown;
        const error = toHandsetError(thrown);
        if (track.optional && mayBeExcused(error.code)) throw new Stumble(step, error, track);
        this.outcomes.fail(step, error, track);
      }
    }
  }

  async #action(step: Action, track: Track, ctx: Context): Promise<void> {
    const { outcomes } = this;
    const { device } = track;
    const tag = tagOf(step, track);
    outcomes.begin(step, ctx);
    outcomes.warn(step, track, this.#overrule(step, device));
    const args = step.tool === "launchApp" ? await this.#prepareLaunch(step, device, tag, ctx) : step.args;
    outcomes.warn(step, track, await this.call(device, step.tool, args, tag, ctx));
    this.#lastActions.set(device, { step, track });
    for (const expected of step.expectations) {
      outcomes.warn(step, track, await this.call(device, "expect", expected, { ...tag, label: undefined }, ctx));
    }
    if (track.lock === undefined) outcomes.pass(step, ctx);
  }

  async #prepareLaunch({ args }: Action, device: RunDevice, tag: StepTag, ctx: Context): Promise<Fields> {
    const { environment } = this.setup;
    if (!environment) return args;
    const launch = { ...args, appId: String(args.appId) };
    const settings = settingsOf(environment, device.info.platform);
    return prepareLaunch(settings, launch, (tool, given) => this.call(device, tool, given, tag, ctx));
  }

  async #group(group: Group, track: Track, ctx: Context): Promise<void> {
    const own = actionsOf(group.steps).filter((step) => runsOn(step, track.device));
    const skip = (reason?: string) => this.outcomes.skip(group, own, track, reason, ctx);
    // With several devices, the group's first step may be another's.
    const asked = { ...group, index: own[0]?.index ?? group.index };
    if (group.control === "optional") {
      return this.#inOrder(group.steps, { ...track, optional: true }, ctx).catch((stumble: unknown) => {
        if (!(stumble instanceof Stumble)) throw stumble;
        this.outcomes.excuse(stumble.step, stumble.error, stumble.track);
        skip();
      });
    }
    if (group.control === "when") {
      const reason = await this.#whyNot(asked, group.condition, track, ctx);
      return reason === undefined ? this.#inOrder(group.steps, track, ctx) : skip(reason);
    }
    for (let round = 1; round <= (group.times ?? Number.POSITIVE_INFINITY) && !this.#isOver(ctx); round++) {
      const reason = await this.#whyNot(asked, group.condition, { ...track, round }, ctx);
      if (reason !== undefined) return skip(round === 1 ? reason : undefined);
      if (round > MAX_ROUNDS && group.times === undefined) {
        const message = `Its while still holds after ${MAX_ROUNDS} rounds. Check that the steps can end it, or give times.`;
        throw new HandsetError("action_failed", message);
      }
      await this.#inOrder(group.steps, { ...track, round }, ctx);
    }
  }

  /** Undefined when the condition holds. */
  async #whyNot(group: Group, condition: Condition, track: Track, ctx: Context): Promise<string | undefined> {
    const ruledOut = whyRuledOut(condition, track.device);
    if (ruledOut !== undefined) return ruledOut;
    const tag = { ...tagOf(group, track), condition: true };
    this.outcomes.begin(group, ctx);
    try {
      for (const check of condition.checks) {
        this.outcomes.warn(group, track, await this.call(track.device, "expect", check, tag, ctx));
      }
      return undefined;
    } catch (error) {
      // A read that may lack the element answers neither yes nor no.
      const isNo = hasCode(error, "element_not_found", "element_not_ready", "action_failed");
      if (!isNo || error.details?.reason === "incomplete") throw error;
      return `its condition did not hold${error.explanation ? `: expected ${error.explanation.expected}` : ""}`;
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
}
