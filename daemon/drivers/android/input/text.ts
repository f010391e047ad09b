import { HandsetError, hasCode } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";
import type { InputOperations } from "../../operations/interaction.js";
import { noFocus } from "../../shared/failures.js";
import { sh } from "../adb/command.js";
import type { Focus } from "../screen/hierarchy.js";
import { lastReadOf, readHierarchy } from "../screen/read.js";
import type { Target } from "../target.js";
import { injectByShell } from "./inject.js";
import { KEY_COMBINATION_API, KEYS, SELECT_ALL } from "./keys.js";
import { setFieldText, setFocusedText } from "./set-text.js";

/** A character that the virtual keyboard lacks fails the whole `input text`, and a newline or tab acts as a key. */
export const NOT_ON_KEYS = /[^\x20-\x7e]/u;
const KEYS_PER_COMMAND = 500;

/** `input text` turns each `%s` into a space and has no escape, so the two are typed by separate commands. */
export function splitForInput(text: string): string[] {
  return text.split(/(?<=%)(?=s)/).filter(Boolean);
}

/** What the field should hold once `text` is typed, or why the server, which can only replace it all, cannot do that. */
function contentAfter(focus: Focus | undefined, text: string): string | HandsetError {
  if (!focus) return noFocus("No text field has the focus. Tap one, then type.");
  const { field, selection, maxLength = Number.POSITIVE_INFINITY } = focus;
  const held = field.text ?? "";
  const [before, after] = selection ? [held.slice(0, selection.start), held.slice(selection.end)] : [held, ""];
  // What a password field holds is masked.
  if (field.password && before + after) {
    const message = "Only printable ASCII can be added to a password field that is not empty. Clear it first.";
    return new HandsetError("unsupported", message);
  }
  const content = before + text + after;
  if (content.length <= maxLength) return content;
  // The server would cut it short, where keys go on into the next of a code's boxes.
  const message = `The field takes ${maxLength} characters, not ${content.length}, so nothing was typed. Send less.`;
  return new HandsetError("text_mismatch", message);
}

type TextOperations = Pick<InputOperations, "typeText" | "clearText" | "readClipboard" | "writeClipboard">;

export function textOperations(target: Target): TextOperations {
  const { server, profile } = target;

  /** The text goes by stdin, since recent versions write each adb command line to the device's log. */
  async function typeOnKeys(text: string, ctx: Context): Promise<void> {
    const command = sh`while IFS= read -r keys; do input text "$keys" || exit; done`;
    for (let start = 0; start < text.length; start += KEYS_PER_COMMAND) {
      const stdin = splitForInput(text.slice(start, start + KEYS_PER_COMMAND)).map((part) => Buffer.from(`${part}\n`));
      await injectByShell(target, { what: "Typing", command, stdin }, ctx);
    }
  }

  /** Gives the reason, where the server could not type it and nothing has changed. */
  async function typeOnServer(focus: Focus | undefined, text: string, ctx: Context): Promise<HandsetError | undefined> {
    const content = contentAfter(focus, text);
    if (typeof content !== "string") return content;
    // The server takes a final backslash and n for a request to press Enter.
    const last = content.endsWith("\\n") ? "n" : "";
    const sent = content.slice(0, content.length - last.length);
    const isSet =
      (focus?.isFirst && (await setFocusedText(server, sent, ctx))) ||
      (focus && (await setFieldText(server, focus.field, sent, ctx)));
    if (isSet) return void (await typeOnKeys(last, ctx));
    const message =
      "The field refused to have its text set, and keys can type only printable ASCII on one line. " +
      "Check that it has the focus and is not read-only.";
    return new HandsetError("action_failed", message);
  }

  async function clearOnServer(ctx: Context): Promise<boolean> {
    if (await setFocusedText(server, "", ctx)) return true;
    const { focus } = await readHierarchy(target, ctx);
    return focus !== undefined && setFieldText(server, focus.field, "", ctx);
  }

  return {
    async typeText({ text, hasJustRead }, ctx) {
      if (text === "") return;
      const needsServer = NOT_ON_KEYS.test(text);
      if (needsServer) await server.require("Typing anything but printable ASCII on one line", ctx);
      if (!server.running) return typeOnKeys(text, ctx);

      const read = () =>
        readHierarchy(target, ctx).catch((error) => {
          if (needsServer || !hasCode(error, "screen_unreadable")) throw error;
        });
      const known = hasJustRead ? lastReadOf(target)?.hierarchy.focus : undefined;
      const refusal = await typeOnServer(known ?? (await read())?.focus, text, ctx);
      if (refusal && needsServer) throw refusal;
      if (refusal) await typeOnKeys(text, ctx);
    },

    async clearText({ length }, ctx) {
      if (server.running && (await clearOnServer(ctx))) return;
      const what = "Clearing the field";
      if (profile.apiLevel >= KEY_COMBINATION_API) {
        const selectAll = sh`input keycombination ${SELECT_ALL.modifier} ${SELECT_ALL.keycode}`;
        return injectByShell(target, { what, command: sh`${selectAll} && input keyevent ${KEYS.backspace}` }, ctx);
      }
      const held = length ?? (await readHierarchy(target, ctx)).focus?.field.text?.length ?? 0;
      // The cursor may be anywhere, so it deletes in both directions.
      for (let left = held; left > 0; left -= KEYS_PER_COMMAND) {
        const keys = Array.from({ length: Math.min(left, KEYS_PER_COMMAND) }, () => [KEYS.backspace, KEYS.delete]);
        await injectByShell(target, { what, command: sh`input keyevent ${keys}` }, ctx);
      }
    },

    async readClipboard(ctx) {
      await server.require("Reading the clipboard", ctx);
      const body = { contentType: "plaintext" };
      const content = await server.call({ method: "POST", path: "/appium/device/get_clipboard", body }, ctx);
      return Buffer.from(String(content ?? ""), "base64").toString();
    },

    async writeClipboard(text, ctx) {
      await server.require("Writing the clipboard", ctx);
      const body = { contentType: "plaintext", label: "handset", content: Buffer.from(text).toString("base64") };
      await server.call({ method: "POST", path: "/appium/device/set_clipboard", body }, ctx);
    },
  };
}
