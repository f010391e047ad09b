import { isDeepStrictEqual } from "node:util";
import { HandsetError } from "../../../../protocol/errors.js";
import type { Screen } from "../../../../protocol/models/screen.js";
import { type Context, sleep } from "../../../runtime/context.js";
import type { Companion } from "../idb/companion.js";
import { COMMAND, chord, pressKeys } from "../idb/hid.js";
import { withHardwareKeyboard } from "../idb/settings.js";
import { descendants } from "../screen/accessibility.js";

const PASTE_WAIT_MS = 2000;
const PASTE_POLL_MS = 50;

interface Paste {
  companion: Companion;
  /** One quick read. Undefined when the screen is unreadable. */
  glance(ctx: Context): Promise<Screen | undefined>;
  /** What is on the pasteboard. */
  text: string;
  /** The usage of the key V. */
  v: number;
}

function fieldTexts(screen: Screen | undefined): string[] {
  const elements = screen?.roots.flatMap((root) => descendants(root)) ?? [];
  return elements.filter(({ role }) => role === "field").map(({ text }) => text ?? "");
}

function pasteNotSeen(showsFields: boolean): HandsetError {
  if (!showsFields) {
    const message =
      "The text was pasted, but the screen shows no field in which to check that it arrived. Take a screenshot before typing it again.";
    return new HandsetError("outcome_unknown", message);
  }
  const message =
    `The text was pasted, but no field changed within ${PASTE_WAIT_MS} ms. Tap the field first, and look for a prompt to allow pasting. ` +
    "Under Xcode 27 the app may not see the simulator's pasteboard: then type short ASCII text with an English keyboard.";
  return new HandsetError("text_mismatch", message);
}

// Unconfirmed: AXe and sim-use paste with Cmd+V, though sim-use has since moved to the edit menu, and says that Xcode
// 27's Device Hub has another pasteboard. That no "Allow Paste" prompt shows has no source.
/**
 * The app reads the pasteboard some time after the keys: restored too soon, it would give the user's own text. Only a
 * field that changes shows that it has, since under Xcode 27 an app may have another pasteboard than simctl's.
 */
export async function pasteAndWait({ companion, glance, text, v }: Paste, ctx: Context): Promise<void> {
  const before = await glance(ctx);
  const held = fieldTexts(before);
  const paste = async () => {
    await pressKeys(companion, chord(COMMAND, v), ctx);
    const end = ctx.clock.monotonic() + PASTE_WAIT_MS;
    for (let late = false; !late; await sleep(PASTE_POLL_MS, ctx)) {
      late = ctx.clock.monotonic() >= end;
      const now = await glance(ctx);
      if (held.length > 0 && now && !isDeepStrictEqual(fieldTexts(now), held)) return;
    }
    // A selection may have been replaced with the same text.
    if (!held.includes(text)) throw pasteNotSeen(held.length > 0);
  };
  // Cmd+V does nothing while the hardware keyboard is disconnected, which is when the one on the screen shows.
  await (before?.keyboard ? withHardwareKeyboard(companion, ctx, paste) : paste());
}
