import type { Context } from "../../runtime/context.js";
import { NOT_ON_KEYS } from "../android/input/text.js";
import type { Operations } from "../operations.js";
import type { WebReader } from "./screen/reader.js";
import { DIALOG_CURE, type PageSession } from "./session.js";

const INSERTING = { waitMs: 10_000, late: `The page did not take the text. ${DIALOG_CURE}` };

/** Selects in whichever frame has the focus. */
const SELECT_ALL = `{
  let inner = document;
  while (inner.activeElement?.contentDocument) inner = inner.activeElement.contentDocument;
  inner.execCommand("selectAll");
}`;

/**
 * Android sets the text of a field through its accessibility node, which a field that only its page told of does not
 * have. There keys do what they can, and the rest goes in as a keyboard's text does. A simulator pastes such text, and
 * has to see it arrive.
 */
export function pageTyping(
  native: Partial<Operations>,
  reader: WebReader,
  read: Operations["readScreen"],
): Partial<Operations> {
  const { typeText, clearText, selectAll, pressKey } = native;
  if (!typeText || !clearText || !selectAll || !pressKey) return {};
  const focusedPage = () => (reader.focused?.engine === "chrome" ? reader.focused.session : undefined);
  const select = async (session: PageSession, ctx: Context) =>
    void (await session.ask(SELECT_ALL, { isPatient: true, contextId: reader.focused?.contextId }, ctx));
  const readField = (ctx: Context) => read({}, ctx).catch(() => void ctx.signal.throwIfAborted());
  return {
    async typeText(input, ctx) {
      const session = NOT_ON_KEYS.test(input.text) ? focusedPage() : undefined;
      if (session) await session.send("Input.insertText", { text: input.text }, INSERTING, ctx);
      else await typeText(reader.focused ? { ...input, readField } : input, ctx);
    },

    async clearText(field, ctx) {
      const session = focusedPage();
      if (!session) return clearText(field, ctx);
      await select(session, ctx);
      await pressKey({ key: "backspace" }, ctx);
    },

    selectAll(ctx) {
      const session = focusedPage();
      return session ? select(session, ctx) : selectAll(ctx);
    },
  };
}
