import { hasCode } from "../../../../protocol/errors.js";
import { backgroundContext, type Context, within } from "../../../runtime/context.js";
import { parseOpenStep } from "../shared/plists.js";
import type { Companion } from "./companion.js";
import type { Setting } from "./generated/idb_pb.js";

const ANY: Setting.ANY = 1;

export async function switchOn(companion: Companion, domain: string, name: string, ctx: Context): Promise<void> {
  const value = { setting: ANY, domain, name, value: "true", valueType: "bool" };
  await companion.act("setting", { setting: { case: "stringSetting", value } }, ctx);
}

/** A list in the simulator's global defaults, or undefined when it is not set. */
export async function globalList(companion: Companion, name: string, ctx: Context): Promise<unknown> {
  try {
    const { value } = await companion.read("get_setting", { setting: ANY, name }, ctx);
    return value.startsWith("(") ? await parseOpenStep(value) : undefined;
  } catch (error) {
    if (hasCode(error, "action_failed")) return undefined;
    throw error;
  }
}

// Unconfirmed: nothing was found that connects it for one paste only.
/** Connects the simulator's hardware keyboard for the length of `work`. */
export async function withHardwareKeyboard(
  companion: Companion,
  ctx: Context,
  work: () => Promise<void>,
): Promise<void> {
  const connect = (enabled: boolean, ctx: Context) =>
    companion.act("setting", { setting: { case: "hardwareKeyboard", value: { enabled } } }, ctx);
  try {
    // The work may well succeed without it.
    await connect(true, ctx).catch((error: unknown) => {
      if (!hasCode(error, "action_failed", "unsupported")) throw error;
    });
    await work();
  } finally {
    await within(backgroundContext(ctx), { timeoutMs: 5000 }, (ctx) => connect(false, ctx)).catch(() => {});
  }
}
