import { type HandsetError, hasCode, isActionFailure } from "../../../protocol/errors.js";
import type { Block } from "../flow.js";
import { hasVariable } from "../read/values.js";
import { briefly, type FlowRun, type Handlers, numberOf, type Skipped } from "../run/context.js";
import { ScriptError } from "../scripts/scripts.js";
import { whyNot } from "./checks.js";

const MAX_RETRIES = 3;
const EMPTY: Block = { commands: [] };

/** What `optional` and `retry` catch: not a mistake in a script, and not the loss of the device. */
export function isCatchable(error: unknown): error is HandsetError {
  return (isActionFailure(error) || hasCode(error, "unsupported")) && !(error instanceof ScriptError);
}

/** A server that a script asks must have heard of the flow's last tap. */
async function settleBefore(code: string, { session }: FlowRun): Promise<void> {
  if (/\bhttp\s*\./.test(code)) await session.settle();
}

export const controlCommands: Handlers<"evalScript" | "runScript" | "runFlow" | "retry" | "repeat"> = {
  async evalScript({ script }, run) {
    if (!hasVariable(script)) run.session.warn(`As in Maestro, this runs nothing. Put the script inside \${…}.`);
    await settleBefore(script, run);
    await run.scripts.fill(script);
  },

  async runScript({ when, env }, run, { script }): Promise<Skipped | undefined> {
    const skipped = await whyNot(run, when);
    if (skipped || !script) return { skipped: skipped ?? "" };
    await settleBefore(script.text, run);
    await run.scripts.withVariables(env, () => run.scripts.evaluate(script.text, script.file));
  },

  async runFlow({ when, env }, run, { body = EMPTY }): Promise<Skipped | undefined> {
    const skipped = await whyNot(run, when);
    if (skipped) return { skipped };
    await run.scripts.withVariables(env, () => run.runBlock(body));
  },

  async retry({ maxRetries, env }, run, { body = EMPTY }) {
    const given = await run.scripts.fill(maxRetries);
    const retries = Math.min(/^[-+]?\d+$/.test(given) ? Number(given) : 1, MAX_RETRIES);
    if (retries < 0) return run.session.warn(`Its maxRetries is ${given}, so as in Maestro its commands did not run.`);
    for (let attempt = 0; attempt <= retries; attempt++) {
      const excused = attempt < retries;
      try {
        return await run.scripts.withVariables(env, () => run.runBlock(body, { excused }));
      } catch (error) {
        if (!excused || !isCatchable(error)) throw error;
        run.session.warn(`Attempt ${attempt + 1} of retry failed: ${briefly(error)}`);
      }
    }
  },

  async repeat(options, run, { body = EMPTY }): Promise<Skipped | undefined> {
    const given = await run.scripts.fill(options.times);
    // Maestro takes a count that is no number for no count. Without a `while` that would never end.
    const hasNoCount = given === undefined || (options.while && Number.isNaN(Number.parseFloat(given)));
    const times = hasNoCount ? Number.POSITIVE_INFINITY : Math.trunc(numberOf(given ?? "", "times"));
    if (times < 1) return { skipped: `Its times is ${times}.` };
    for (let round = 1; round <= times; round++) {
      const skipped = await whyNot(run, options.while);
      if (skipped) return round === 1 ? { skipped } : undefined;
      await run.runBlock(body, { round });
    }
  },
};
