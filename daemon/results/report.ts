import type { ToolSpec } from "../../protocol/define.js";
import { HandsetError, hasCode, isActionFailure, messageOf } from "../../protocol/errors.js";
import { tools } from "../../protocol/tools/index.js";
import type { Around, DeviceCall } from "../calls/call.js";
import type { Core } from "../calls/core.js";
import { unsupported } from "../drivers/guard.js";
import { remainingMs, within } from "../runtime/context.js";
import { shareTurn } from "../runtime/turns.js";
import { type Layout, layoutOf } from "../screen/layout.js";
import { diffOf, fingerprintOf } from "../screen/outline.js";
import { screenStateOf } from "../targeting/reading.js";
import { ScreenWatcher } from "../targeting/screen-watcher.js";
import { warningsOf } from "../targeting/warnings.js";

/** How long a screen may take to begin to change, and to come to rest. A clock or a spinner never does. */
const REACTION_MS = 1000;
const SETTLE_MS = 1500;
/** uiautomator's own read waits for a second of rest, so a first read that took this long needs no second. */
const SLOW_READ_MS = SETTLE_MS * 0.66;
/** Kept back from the deadline, so that an action that was done is never answered with a timeout. */
const ANSWER_MS = 100;

type Fields = Record<string, unknown>;

/** Reads until the screen has differed from `before` and two reads in a row agree. */
async function settled(watcher: ScreenWatcher, before: Layout | undefined): Promise<Layout> {
  const { clock } = watcher.call.ctx;
  const started = clock.monotonic();
  await shareTurn();
  const original = before && fingerprintOf(before);
  await shareTurn();
  let previous: string | undefined;
  const { layout } = await watcher.watch(SETTLE_MS, (layout) => {
    const current = fingerprintOf(layout);
    const waited = clock.monotonic() - started;
    const isSlowFirstRead = previous === undefined && waited > SLOW_READ_MS;
    const isAtRest = current === previous || isSlowFirstRead;
    previous = current;
    const hasChanged = current !== original;
    const mayStillReact = !hasChanged && waited < REACTION_MS;
    return isAtRest && !mayStillReact ? { found: true } : { waitingFor: "the screen that follows to come to rest" };
  });
  return layout;
}

async function reportOn(core: Core, call: DeviceCall, kind: unknown, before: Layout | undefined): Promise<Fields> {
  const field = kind === "diff" ? "diff" : "outline";
  const watcher = new ScreenWatcher(core, call);
  const render = (after: Layout) =>
    kind === "diff" && before ? diffOf(before, after, watcher.refOf) : watcher.outline(after);
  const earlier = watcher.screenState.latest;
  try {
    const limit = { timeoutMs: Math.max(0, remainingMs(call.ctx) - ANSWER_MS), what: "Reading the screen" };
    const after = await within(call.ctx, limit, async (ctx) => {
      const bounded = new ScreenWatcher(core, { ...call, ctx });
      const isWait = tools[call.tool].effect === "reads";
      // A wait has seen its change already.
      const layout = await settled(bounded, isWait ? undefined : before);
      const wouldShowBarsAsNew = kind === "diff" && before?.screen.incomplete;
      return wouldShowBarsAsNew ? layout : bounded.complete(layout);
    });
    await shareTurn();
    return { [field]: render(after) };
  } catch (error) {
    call.ctx.signal.throwIfAborted();
    const { latest } = watcher.screenState;
    if (latest && latest !== earlier) return { [field]: render(layoutOf(latest)) };
    return { [field]: `! The action was done, but the screen that followed could not be read: ${messageOf(error)}` };
  }
}

/** Tells the refs that the screen may have changed. A gesture or typing has told them so itself. */
function noteAction(call: DeviceCall, { effect, group, input }: ToolSpec): void {
  const actsOnScreen = effect !== "reads" && "report" in input.shape;
  if (!actsOnScreen) return;
  const screenState = screenStateOf(call);
  screenState.refs.disturb();
  if (group === "input") return;
  screenState.refs.leavePage();
  screenState.tappedField = undefined;
}

async function actAndReport(core: Core, call: DeviceCall, next: () => Promise<Fields>): Promise<Fields> {
  const spec: ToolSpec = tools[call.tool];
  const { report } = call.args;
  if (report === undefined) return next().finally(() => noteAction(call, spec));
  if (!call.info.capabilities.includes("readScreen")) throw unsupported(call.info, "readScreen");

  const watcher = new ScreenWatcher(core, call);
  // A wait is asked what changed since the caller last looked, and an action what it changed itself.
  const lastSeen = watcher.screenState.latest;
  const readsForItself = spec.needs?.includes("readScreen");
  if (report === "diff" && !readsForItself) {
    await watcher.read().catch((error: unknown) => {
      if (!hasCode(error, "screen_unreadable")) throw error;
    });
  }
  let result: Fields;
  try {
    result = await next().finally(() => noteAction(call, spec));
  } catch (error) {
    const last = call.facts.screens.at(-1);
    if (!last || !isActionFailure(error)) throw error;
    const details = { ...error.details, outline: watcher.outline(layoutOf(last)) };
    throw new HandsetError(error.code, error.message, { details, cause: error });
  }
  const [first] = call.facts.screens;
  const before = spec.effect === "reads" ? (lastSeen ?? first) : (first ?? lastSeen);
  return { ...result, ...(await reportOn(core, call, report, before && layoutOf(before))) };
}

/** Adds the screen that followed to any action that asks for it, a crash or a freeze to any call that saw one, and warnings. */
export function reporting(core: Core): Around {
  return async (call, next) => {
    const result = await actAndReport(core, call, next);
    const trouble = call.facts.screens.at(-1)?.trouble;
    const warnings = warningsOf(call);
    return { ...result, ...(trouble && { trouble }), ...(warnings.length > 0 && { warnings }) };
  };
}
