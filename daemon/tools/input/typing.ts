import { hasCode } from "../../../protocol/errors.js";
import type { Target } from "../../../protocol/models/selector.js";
import type { Item, Layout } from "../../screen/layout.js";
import { quote } from "../../screen/text.js";
import { hasArrived, hasArrivedMasked } from "../../screen/typing.js";
import { type Attempt, waitUntil } from "../../targeting/locate.js";
import { describeNode, failure } from "../../targeting/misses.js";
import type { ScreenWatcher } from "../../targeting/screen-watcher.js";
import { type Focus, fieldsOf, findFocus, sameField } from "./fields.js";

/** How long an app may take to show what it was sent. */
const ECHO_MS = 1500;

const textOf = (field: Item | undefined) => field?.node.element.text ?? "";
const isSecret = (field: Item) => Boolean(field.node.element.password);

export interface Checked extends Focus {
  verified: boolean;
  /** Why not, when it is not verified. */
  doubt?: string;
}

/** Each field that may have had the focus, as it was and as it is. */
function pairsOf(watcher: ScreenWatcher, { layout, field }: Focus, after: Layout): { was: Item; is: Item }[] {
  return (field ? [field] : fieldsOf(layout)).flatMap((was) => {
    const is = sameField(watcher, layout, was, after);
    return is ? [{ was, is }] : [];
  });
}

function judgeTyping(
  watcher: ScreenWatcher,
  focus: Focus,
  typed: string,
  layout: Layout,
  replaces: "all" | "selection" | undefined,
): Attempt<Checked> {
  const unverified = (doubt: string, field?: Item) => ({ found: { layout, field, verified: false, doubt } });
  const pairs = pairsOf(watcher, focus, layout);
  const changed = pairs.filter(({ was, is }) => (replaces && focus.field) || textOf(was) !== textOf(is));
  for (const { was, is } of changed) {
    const kept = replaces === "all" ? "" : textOf(was);
    if (!isSecret(is) && hasArrived(kept, typed, textOf(is))) return { found: { layout, field: is, verified: true } };
    if (isSecret(is) && hasArrivedMasked(kept.length, typed, textOf(is).length)) {
      return unverified("a password can be checked only by its length, which is right", is);
    }
  }
  // A code's boxes take a character each.
  const joined = (read: Layout) => fieldsOf(read).map(textOf).join("");
  if (joined(focus.layout) === "" && joined(layout) === typed) return { found: { layout, verified: true } };

  const suspect = changed[0] ?? (focus.field && pairs[0]);
  if (!layout.screen.trouble) {
    if (pairs.length === 0) {
      return unverified(fieldsOf(focus.layout).length > 0 ? "the field left the screen" : "the screen shows no field");
    }
    if (suspect && isSecret(suspect.is) && [0, typed.length].includes(textOf(suspect.is).length)) {
      return unverified("the password field does not show what it holds", suspect.is);
    }
  }
  const explain = () => {
    if (!suspect)
      return failure(layout, "text_mismatch", "No field took the text. Tap the field first, or name it as field.");
    const holds = isSecret(suspect.is) ? `${textOf(suspect.is).length} characters` : quote(textOf(suspect.is), 200);
    const sent = isSecret(suspect.is) || !focus.field ? `${typed.length} characters were` : `${quote(typed, 200)} was`;
    const message =
      `The text did not arrive exactly: ${sent} sent, and the ${describeNode(suspect.is.node)} holds ${holds}. ` +
      "The app may limit, format or correct what is typed. Use clear to start again, and imeAction to submit.";
    return failure(layout, "text_mismatch", message);
  };
  return { waitingFor: "the field to show the text", isFinal: layout.screen.trouble?.kind === "crashed", explain };
}

/** Empties the focused field, and reads it back. */
export async function clearField(watcher: ScreenWatcher, focus: Focus): Promise<Checked> {
  const { call } = watcher;
  const length = Math.max(
    0,
    ...(focus.field ? [focus.field] : fieldsOf(focus.layout)).map((field) => textOf(field).length),
  );
  await call.device.clearText(length > 0 ? { length } : {}, call.ctx);
  watcher.screenState.hasSelection = false;
  const { lastTyped } = watcher.screenState;
  const holdsTyped = (field: Item) => lastTyped !== undefined && textOf(field).includes(lastTyped);
  return waitUntil(watcher, ECHO_MS, (layout): Attempt<Checked> => {
    const pairs = pairsOf(watcher, focus, layout);
    const emptied = pairs.find(({ was, is }) => textOf(is) === "" && (focus.field || textOf(was) !== ""));
    if (emptied) return { found: { layout, field: emptied.is, verified: true } };
    // Older versions of Android and of the iOS companion give an empty field's placeholder as its content.
    const mayBePlaceholder = pairs.some(({ is }) => !is.node.element.hint && !isSecret(is) && !holdsTyped(is));
    const other = pairs.find(({ was, is }) => !textOf(was).includes(textOf(is)));
    if (other || pairs.every(({ is }) => textOf(is) === "") || mayBePlaceholder) {
      const field = other?.is ?? (focus.field && pairs[0]?.is);
      return { found: { layout, field, verified: false, doubt: "what it shows may be its placeholder" } };
    }
    const stuck = focus.field ? `The ${describeNode(focus.field.node)} still holds text` : "No field was emptied";
    const message = `${stuck}. Tap the field and clear it again; it may be read-only.`;
    return { waitingFor: "the field to be empty", explain: () => failure(layout, "text_mismatch", message) };
  });
}

/** Types into a field and reads it back: the text is there exactly, or cannot be read, or the call fails. */
export async function typeInto(
  watcher: ScreenWatcher,
  text: string,
  how: { field?: Target; clear?: boolean },
): Promise<Omit<Checked, "layout">> {
  const { call, screenState } = watcher;
  let focus: Focus;
  try {
    focus = await findFocus(watcher, how.field);
  } catch (error) {
    if (how.field || how.clear || !hasCode(error, "screen_unreadable")) throw error;
    await call.device.typeText({ text, password: true }, call.ctx);
    return { verified: false, doubt: "the screen is unreadable" };
  }
  const cleared = how.clear ? await clearField(watcher, focus) : undefined;
  const start = cleared ?? focus;
  if (text === "") return cleared ?? { field: focus.field, verified: true };

  const replaces = cleared ? "all" : screenState.hasSelection ? "selection" : undefined;
  screenState.hasSelection = false;
  const password = (start.field ? [start.field] : fieldsOf(start.layout)).some(isSecret);
  await call.device.typeText({ text, password, hasJustRead: watcher.hasJustRead(start.field) }, call.ctx);
  const checked = await waitUntil(watcher, ECHO_MS, (layout) => judgeTyping(watcher, start, text, layout, replaces));
  const field = checked.field ?? start.field;
  call.facts.textIsPublic = field !== undefined && !isSecret(field);
  screenState.lastTyped = checked.verified ? text : undefined;
  if (checked.field)
    screenState.tappedField = checked.field.node.element.focused ? undefined : screenState.refs.entryOf(checked.field);
  return checked;
}
