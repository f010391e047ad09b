import type { CommandName } from "../read/commands.js";
import { KEYS, type KeyName } from "../read/keys.js";
import { commandFailed, type FlowRun, type Handlers } from "../run/context.js";
import { findAtRest } from "../run/search.js";
import type { FlowSession } from "../run/session.js";
import { fake } from "../scripts/faker.js";

const RANDOM_LENGTH = 8;
/** On a slow device. */
const KEYSTROKE_MS = 1000;
/** In one call. */
const MAX_KEYSTROKES = 1000;
const KEYS_OF_IOS: readonly KeyName[] = ["Enter", "Backspace", "Home", "Lock"];
/** Where the two short swipes from the centre end, with which Maestro puts an iPhone's keyboard away. */
const NUDGES = [
  { x: 50, y: 47, percent: true },
  { x: 47, y: 50, percent: true },
];

const type = (text: string, { session }: FlowRun) => session.call("flowType", { text }, text.length * KEYSTROKE_MS);

const typeRandom =
  (provider: string, method: string) =>
  async ({ length = 0 }: { length?: number; label?: string }, run: FlowRun) =>
    type(String(await fake(provider, method, [length > 0 ? length : RANDOM_LENGTH])), run);

async function press(key: KeyName, { session }: FlowRun): Promise<void> {
  if (!session.isAndroid && !KEYS_OF_IOS.includes(key)) {
    return session.warn(`As in Maestro, the ${key} key does nothing on iOS.`);
  }
  await session.settle();
  await session.call("pressKey", { key: KEYS[key] });
}

const hasKeyboard = async (session: FlowSession) => (await session.call("flowSettle", {})).keyboard;

async function hideKeyboardOnAndroid(session: FlowSession): Promise<void> {
  const wasUp = await hasKeyboard(session);
  await session.call("pressKey", { key: "back" });
  if (wasUp === false) session.warn("No keyboard was up. As in Maestro, Back was pressed all the same.");
  if (!wasUp || !(await hasKeyboard(session))) return;
  throw commandFailed("The keyboard stayed up after Back. Tap an element that takes no input instead.");
}

async function hideKeyboardOnIos(session: FlowSession): Promise<void> {
  if (!(await hasKeyboard(session))) return session.warn("No keyboard was up, so this did nothing.");
  for (const to of NUDGES) {
    await session.call("flowSwipe", { to, duration: 50 });
    if (!(await hasKeyboard(session))) return;
  }
  await session.call("keyboard", { action: "close" });
}

type TextCommand =
  | Extract<CommandName, `input${string}`>
  | "eraseText"
  | "copyTextFrom"
  | "setClipboard"
  | "pasteText"
  | "pressKey"
  | "back"
  | "hideKeyboard";

export const textCommands: Handlers<TextCommand> = {
  inputText({ text }, run, { options }) {
    const isUnset = text.includes("undefined") && !options.text.includes("undefined");
    if (isUnset) run.session.warn('As in Maestro, a variable with no value was typed as "undefined". Give it with -e.');
    return type(text, run);
  },
  inputRandomText: typeRandom("text", "text"),
  inputRandomNumber: typeRandom("number", "digits"),
  inputRandomEmail: typeRandom("internet", "emailAddress"),
  inputRandomPersonName: typeRandom("name", "fullName"),
  inputRandomCityName: typeRandom("address", "cityName"),
  inputRandomCountryName: typeRandom("address", "country"),
  inputRandomColorName: typeRandom("color", "name"),

  async eraseText({ charactersToErase }, { session }) {
    for (let left = charactersToErase; left > 0; left -= MAX_KEYSTROKES) {
      const erase = Math.min(left, MAX_KEYSTROKES);
      await session.call("flowType", { erase }, erase * KEYSTROKE_MS);
    }
  },

  async copyTextFrom(selector, run) {
    const { text = "" } = await findAtRest(run, selector, selector.optional);
    if (text === "") run.session.warn("The element has no text, hint or label, so nothing was copied.");
    run.scripts.copiedText = text;
  },
  async setClipboard({ text }, { scripts }) {
    scripts.copiedText = text;
  },
  async pasteText(_options, run) {
    const { copiedText } = run.scripts;
    if (copiedText !== undefined) return type(copiedText, run);
    run.session.warn("Nothing was pasted: as in Maestro, this types only what copyTextFrom or setClipboard has set.");
  },

  pressKey: ({ key }, run) => press(key, run),
  back: (_options, run) => press("Back", run),
  hideKeyboard: (_options, { session }) => (session.isAndroid ? hideKeyboardOnAndroid : hideKeyboardOnIos)(session),
};
