import { shorten } from "../../../host/words.js";
import type { Condition, Selector } from "../read/selectors.js";
import { commandFailed, type FlowRun, type Handlers, timeoutOf } from "../run/context.js";
import { searchFor } from "../run/search.js";

const ANIMATION_MS = 15_000;
const STATES = ["visible", "notVisible"] as const;

/** Maestro judges the text that an expression gave, not its value. */
function isTrue(text: string): boolean {
  const word = text.trim();
  return !(/^(|false|[-+]?(0+\.?0*|\.0+))$/i.test(word) || word === "undefined" || word === "null");
}

function look(run: FlowRun, state: (typeof STATES)[number], selector: Selector, ms: number, onlyAsk?: boolean) {
  const search = searchFor(run, selector, run.timeLeft(ms));
  return run.session.call("flowFind", { ...search, state, onlyAsk }, search.timeout);
}

/** Why a `when` or a `while` does not hold, or undefined when all its parts do. */
export async function whyNot(run: FlowRun, condition: Condition | undefined): Promise<string | undefined> {
  if (!condition) return undefined;
  const { session, scripts, settings } = run;
  const filled = await scripts.fill({ ...condition, label: undefined });
  const { platform } = filled;
  if (platform && platform.toLowerCase() !== session.device.platform) return `It is for ${platform}.`;
  if (filled.true !== undefined && !isTrue(filled.true)) return `${shorten(condition.true ?? "", 200)} is not true.`;
  for (const state of STATES) {
    const selector = filled[state];
    if (!selector) continue;
    const ask = () => look(run, state, selector, settings.lookup.optional, true);
    const { holds, message } = await session.as({ condition: true }, ask);
    if (!holds) return message;
  }
  return undefined;
}

export const checkCommands: Handlers<
  "assertVisible" | "assertNotVisible" | "assertTrue" | "extendedWaitUntil" | "waitForAnimationToEnd"
> = {
  assertVisible: (selector, run) => look(run, "visible", selector, run.settings.lookup.required),
  assertNotVisible: (selector, run) => look(run, "notVisible", selector, run.settings.lookup.required),

  async assertTrue({ condition }, _run, { options }) {
    if (isTrue(condition)) return;
    throw commandFailed(`Assertion is false: ${shorten(options.condition, 300)} gave ${JSON.stringify(condition)}.`);
  },

  async extendedWaitUntil(options, run) {
    const ms = timeoutOf(options.timeout, run.settings.lookup.required);
    for (const state of STATES) if (options[state]) await look(run, state, options[state], ms);
  },

  waitForAnimationToEnd({ timeout }, { session }) {
    const pictureTimeout = timeoutOf(timeout, ANIMATION_MS);
    return session.call("flowSettle", { pictureTimeout }, pictureTimeout);
  },
};
