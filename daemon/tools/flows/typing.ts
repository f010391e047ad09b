import type { z } from "zod";
import { counted } from "../../../host/words.js";
import { hasCode } from "../../../protocol/errors.js";
import type { flowTools } from "../../../protocol/tools/flows.js";
import type { DeviceCall } from "../../calls/call.js";
import type { Typing } from "../../drivers/operations/interaction.js";
import type { FlowWatcher, Look } from "../../flows/watcher.js";
import { factsOf, type Layout } from "../../screen/layout.js";
import { describeNode } from "../../targeting/misses.js";
import { warn } from "../../targeting/warnings.js";
import { fieldsOf, focusedField } from "../input/fields.js";

type Arguments = z.output<typeof flowTools.flowType.input>;

const NO_FOCUS = "No field has the focus and no keyboard is up, so this may have done nothing. Tap a field first.";

/** Flows submit a field by ending its text with a line break, which a driver may refuse to take as text. */
async function type({ device, ctx }: DeviceCall, typing: Typing): Promise<void> {
  const { text, password } = typing;
  try {
    await device.typeText(typing, ctx);
  } catch (error) {
    if (!hasCode(error, "unsupported") || !/[\n\t]/.test(text)) throw error;
    for (const part of text.match(/[\n\t]|[^\n\t]+/g) ?? []) {
      const key = part === "\n" ? "enter" : part === "\t" ? "tab" : undefined;
      await (key ? device.pressKey({ key }, ctx) : device.typeText({ text: part, password }, ctx));
    }
  }
}

export async function flowType(watcher: FlowWatcher, { text, erase = 0 }: Arguments): Promise<{ message: string }> {
  const { call, screenState } = watcher;
  const { device, ctx, facts } = call;
  const tappedIn = (layout: Layout) => screenState.refs.itemOf(layout, screenState.tappedField);
  // Keys need no still screen, only the focus where the flow put it and a keyboard that is ready for them.
  const isReady = ({ layout }: Look) => {
    const field = layout.screen.keyboard && focusedField(layout);
    return field !== undefined && field === tappedIn(layout) && watcher.sinceAction.move?.operation === "tap";
  };
  const layout = await watcher.settled(isReady);
  const field = layout && (focusedField(layout) ?? tappedIn(layout));
  const hasNoFocus = layout !== undefined && !field && !layout.screen.keyboard;
  if (hasNoFocus) warn(call, NO_FOCUS);
  const candidates = field ? [field] : layout ? fieldsOf(layout) : [];
  const password = !layout || candidates.some(({ node }) => node.element.password);
  facts.target = field && factsOf(field.node.element);
  facts.textIsPublic = candidates.length > 0 && !password;
  screenState.hasSelection = false;
  screenState.refs.disturb();
  try {
    if (text) await type(call, { text, password, hasJustRead: watcher.hasJustRead(field) });
    if (erase > 0) await device.pressKey({ key: "backspace", times: erase }, ctx);
  } catch (error) {
    if (!hasCode(error, "action_failed") || error.details?.reason !== "no_focus") throw error;
    warn(call, NO_FOCUS);
  }
  const where = field ? `the ${describeNode(field.node)}` : "whatever has the focus";
  return { message: text === undefined ? `Erased ${counted(erase, "character")} in ${where}` : `Typed into ${where}` };
}
