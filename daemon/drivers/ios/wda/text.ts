import { HandsetError } from "../../../../protocol/errors.js";
import type { KeyboardKey } from "../../../../protocol/models/input.js";
import type { Context } from "../../../runtime/context.js";
import type { InputOperations } from "../../operations/interaction.js";
import { CONTROL, USAGE } from "../input/keys.js";
import type { WdaClient } from "./client.js";
import { activeElement } from "./queries.js";
import type { WdaReader } from "./reader.js";

/** A request cannot be stopped, so a long text goes in parts of about a second. */
const CHARACTERS_AT_ONCE = 60;
const KEYBOARD_PAGE = 0x07;
const KEY_SECONDS = 0.01;

/** XCTest takes these characters for keys. */
const TYPED_KEYS: Partial<Record<KeyboardKey, string>> = { enter: "\n", tab: "\t", space: " ", backspace: "\b" };

const unsupported = (message: string) => new HandsetError("unsupported", message);

// Unconfirmed: WebDriverAgent clears a field by a HID event and by three taps, but the arrows, Escape and Delete as HID
// events have no source.
export function textOperations(
  client: WdaClient,
  reader: WdaReader,
): Pick<InputOperations, "typeText" | "clearText" | "selectAll" | "pressKey" | "imeAction"> {
  async function type(text: string, ctx: Context): Promise<void> {
    const characters = Array.from(new Intl.Segmenter().segment(text), ({ segment }) => segment);
    for (let at = 0; at < characters.length; at += CHARACTERS_AT_ONCE) {
      await client.post("/wda/keys", { value: [characters.slice(at, at + CHARACTERS_AT_ONCE).join("")] }, ctx);
    }
  }

  return {
    async typeText({ text }, ctx) {
      if (CONTROL.test(text)) {
        throw unsupported(
          "WebDriverAgent would press a tab or another control character as a key. Nothing was typed. Leave it out, or use pressKey.",
        );
      }
      const field = reader.focusedField;
      if (text.includes("\n") && field && field.className !== "TextView") {
        throw unsupported(
          "A line break would submit this field, which has one line. Nothing was typed. Leave it out, and use imeAction to submit.",
        );
      }
      await type(text, ctx);
    },

    async clearText({ length = 0 }, ctx) {
      const field = await activeElement(client, ctx);
      if (field) await client.post(`/element/${field.ELEMENT}/clear`, {}, ctx);
      else await type("\b".repeat(length), ctx);
    },

    // Cmd+A reaches only an iPad. Three taps select a paragraph, which is how WebDriverAgent itself selects a field.
    async selectAll(ctx) {
      if (reader.focusedField?.text?.includes("\n")) {
        throw unsupported("WebDriverAgent cannot select more than one paragraph. Use clearText, or type with clear.");
      }
      const field = await activeElement(client, ctx);
      if (!field) throw new HandsetError("element_not_found", "No field has the focus. Tap one first.");
      await client.post(
        `/wda/element/${field.ELEMENT}/tapWithNumberOfTaps`,
        { numberOfTaps: 3, numberOfTouches: 1 },
        ctx,
      );
    },

    async pressKey({ key, times = 1 }, ctx) {
      const character = TYPED_KEYS[key];
      const event = { page: KEYBOARD_PAGE, usage: USAGE[key], duration: KEY_SECONDS };
      if (character) await type(character.repeat(times), ctx);
      else for (let left = times; left > 0; left--) await client.post("/wda/performIoHidEvent", event, ctx);
      return { keyCode: USAGE[key] };
    },

    async imeAction(action, ctx) {
      if (action === "previous") throw unsupported("WebDriverAgent cannot press Shift+Tab. Tap the field before.");
      await type(action === "next" ? "\t" : "\n", ctx);
    },
  };
}
