import { HandsetError } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";
import type { InputOperations, Typing } from "../../operations/interaction.js";
import type { Companion } from "../idb/companion.js";
import { isNotOnKeyboard } from "../idb/failures.js";
import { COMMAND, chord, type HidEvent, pressKeys, SHIFT } from "../idb/hid.js";
import type { ScreenReader } from "../screen/reader.js";
import { type Pasteboard, PasteboardRefusal } from "../simctl/pasteboard.js";
import { areAllEnglish, CONTROL, type KeyboardSettings, keysFor, layoutOf, mayCompose, USAGE } from "./keys.js";
import { pasteAndWait } from "./paste.js";

export interface TypingSetup {
  companion: Companion;
  reader: ScreenReader;
  keyboardSettings(ctx: Context): Promise<KeyboardSettings>;
  /** Only simctl reaches it. */
  pasteboard?: Pasteboard;
}

/** Keys can type these, but iOS rewrites quotes, a double dash and a double space, and Return submits a field. */
const REWRITTEN = /['"\n]|--| {2}/;
/** Beyond this, pasting is sooner done. */
const MAX_KEYED_LENGTH = 200;

const NOT_BY_KEYS = "handset has no keys that type the text on the simulator's keyboards";

export function textOperations({
  companion,
  reader,
  keyboardSettings,
  pasteboard,
}: TypingSetup): Pick<InputOperations, "typeText" | "clearText" | "selectAll" | "pressKey" | "imeAction"> {
  const press = (events: HidEvent[], ctx: Context) => pressKeys(companion, events, ctx);

  /** On AZERTY the US keys for Cmd+A are Cmd+Q. The arrows are in the same place on every layout. */
  async function selectAllKeys(ctx: Context): Promise<HidEvent[]> {
    const { a } = layoutOf(await keyboardSettings(ctx));
    return a ? chord(COMMAND, a) : [...chord(COMMAND, USAGE.arrow_down), ...chord(COMMAND, SHIFT, USAGE.arrow_up)];
  }

  /** False when the companion has no text event, or finds no key for a character. Nothing is typed then. */
  async function typeByCompanion(text: string, settings: KeyboardSettings, ctx: Context): Promise<boolean> {
    // It would type an accent and its letter as one character.
    const arrivesAsItIs = text === text.normalize("NFC") && !CONTROL.test(text) && !mayCompose(settings);
    if (!arrivesAsItIs || !(await companion.features(ctx)).text) return false;
    try {
      await press([{ event: { case: "text", value: { text } } }], ctx);
      return true;
    } catch (error) {
      if (isNotOnKeyboard(error)) return false;
      throw error;
    }
  }

  async function typeByKeys(text: string, settings: KeyboardSettings, ctx: Context): Promise<boolean> {
    const events = keysFor(text, settings)?.flatMap((keys) => chord(...keys));
    if (events) await press(events, ctx);
    return events !== undefined;
  }

  /** Gives the reason when there is no way to paste. Nothing is typed then. */
  async function paste(
    { text, readField }: Typing,
    settings: KeyboardSettings,
    ctx: Context,
  ): Promise<HandsetError | undefined> {
    const refusal = (why: string, cure: string) =>
      new HandsetError("unsupported", `${NOT_BY_KEYS}, and ${why}. Nothing was typed. ${cure}`);
    if (!pasteboard) {
      const cure = "Use ASCII text and an English (US) keyboard, or run handset on the simulator's own Mac.";
      return refusal("a remote companion cannot reach the pasteboard", cure);
    }
    const { v } = layoutOf(settings);
    if (v === undefined) {
      const cure = "In Settings > General > Keyboard, keep only QWERTY, QWERTZ or AZERTY keyboards.";
      return refusal("does not know where V is on them, to paste it", cure);
    }
    const glance = readField ?? ((step: Context) => reader.glance(step));
    try {
      await pasteboard.lend(text, ctx, () => pasteAndWait({ companion, glance, text, v }, ctx));
      return undefined;
    } catch (error) {
      if (!(error instanceof PasteboardRefusal)) throw error;
      return new HandsetError(error.code, `${NOT_BY_KEYS}, so nothing was typed. ${error.message}`);
    }
  }

  return {
    async typeText(typing, ctx) {
      const { text } = typing;
      if (text === "") return;
      const settings = await keyboardSettings(ctx);
      const byKeys = async () =>
        (areAllEnglish(settings) && (await typeByKeys(text, settings, ctx))) || typeByCompanion(text, settings, ctx);
      const suitsKeys = text.length <= MAX_KEYED_LENGTH && !REWRITTEN.test(text);
      if (suitsKeys && (await byKeys())) return;
      const noPaste = await paste(typing, settings, ctx);
      if (!noPaste) return;
      // iOS may rewrite some of it, which shows when the field is read back.
      const typed = (!suitsKeys && (await byKeys())) || (await typeByKeys(text, settings, ctx));
      if (!typed) throw noPaste;
    },

    async clearText(_field, ctx) {
      await press([...(await selectAllKeys(ctx)), ...chord(USAGE.backspace)], ctx);
    },

    async selectAll(ctx) {
      await press(await selectAllKeys(ctx), ctx);
    },

    async pressKey({ key, times = 1 }, ctx) {
      await press(Array.from({ length: times }, () => chord(USAGE[key])).flat(), ctx);
      return { keyCode: USAGE[key] };
    },

    // The app chooses what its Return key is called and does.
    imeAction(action, ctx) {
      if (action === "previous") return press(chord(SHIFT, USAGE.tab), ctx);
      return press(chord(action === "next" ? USAGE.tab : USAGE.enter), ctx);
    },
  };
}
