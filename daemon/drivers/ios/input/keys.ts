import type { KeyboardKey } from "../../../../protocol/models/input.js";
import { SHIFT } from "../idb/hid.js";

// The companion presses keys by their USB HID usage, and the simulator's layout gives them meaning.

export const USAGE: Record<KeyboardKey, number> = {
  enter: 40,
  escape: 41,
  backspace: 42,
  tab: 43,
  space: 44,
  delete: 76,
  arrow_right: 79,
  arrow_left: 80,
  arrow_down: 81,
  arrow_up: 82,
};

/** Keys that would move the focus or do nothing. */
export const CONTROL = /[^\P{Cc}\n]/u;

/** The keys that type each character. */
type Chords = ReadonlyMap<string, number[]>;

/** Neighbouring usages: the first one, and their characters without and with Shift. */
type Run = [usage: number, plain: string, shifted: string];

function chordsOf(...runs: Run[]): Chords {
  const everywhere: Run[] = [
    [USAGE.enter, "\n", ""],
    [USAGE.space, " ", ""],
  ];
  return new Map(
    [...everywhere, ...runs].flatMap(([first, plain, shifted]) => [
      ...[...plain].map((character, index): [string, number[]] => [character, [first + index]]),
      ...[...shifted].map((character, index): [string, number[]] => [character, [SHIFT, first + index]]),
    ]),
  );
}

const letters = (usage: number, run: string): Run => [usage, run, run.toUpperCase()];
const ALPHABET = letters(4, "abcdefghijklmnopqrstuvwxyz");

const US = chordsOf(ALPHABET, [30, "1234567890", "!@#$%^&*()"], [45, "-=[]\\", "_+{}|"], [51, ";'`,./", ':"~<>?']);

// Of the other layouts, only the keys that all their variants have in common.
// Unconfirmed: these layouts have no source.
const ENGLISH: Chords = new Map([...US].filter(([character]) => !"#`~\\|".includes(character)));
const DIGITS_AND_STOPS: Run[] = [
  [30, "1234567890", ""],
  [54, ",.", ""],
];
const QWERTY = chordsOf(ALPHABET, ...DIGITS_AND_STOPS);
const QWERTZ = chordsOf(letters(4, "abcdefghijklmnopqrstuvwxzy"), ...DIGITS_AND_STOPS);
const AZERTY = chordsOf(
  letters(4, "qbcdefghijkl"),
  [16, ",", "?"],
  letters(17, "noparstuvzxyw"),
  [30, "", "1234567890"],
  letters(51, "m"),
  [54, ";", "."],
);

/** Of a simulator's global defaults. */
export interface KeyboardSettings {
  /** Such as `fr_FR@sw=AZERTY-French;hw=Automatic`. */
  AppleKeyboards?: unknown;
  AppleLanguages?: unknown;
}

export interface Layout {
  /** Whether every keyboard that can be active types as a US one does. */
  us: boolean;
  /** Where the letters of Cmd+A and Cmd+V are. Undefined when that depends on which keyboard is active. */
  a?: number;
  v?: number;
}

const hardwareOf = (identifier: string) => /hw=([^;]+)/.exec(identifier)?.[1] ?? "Automatic";

function layoutOfKeyboard(identifier: string): Layout {
  const hardware = hardwareOf(identifier);
  const name = hardware === "Automatic" ? identifier : hardware;
  if (/B[eé]po|Turkish-F|Turkish F/i.test(name)) return { us: false };
  if (/Dvorak/i.test(name)) return { us: false, a: 4, v: 55 };
  if (/AZERTY|^(French|Belgian)( - |$)|^(fr|fr[_-]FR|fr[_-]BE|nl[_-]BE)(@hw=Automatic)?$/.test(name)) {
    return { us: false, a: 20, v: 25 };
  }
  const english = /^en([_-]US)?(@|$)/.test(identifier);
  return {
    us: english && /^(Automatic|US|U\.S\.)$/.test(hardware) && !/sw=(?!QWERTY(;|$))/.test(identifier),
    a: 4,
    v: 25,
  };
}

/** With no keyboards listed, the simulator takes those of its languages. */
function keyboardsOf({ AppleKeyboards, AppleLanguages }: KeyboardSettings): string[] {
  const names = (list: unknown) => (Array.isArray(list) ? list.map(String) : []);
  // Emoji and keyboard extensions, which are listed by bundle id, have no layout of their own.
  const keyboards = names(AppleKeyboards).filter((name) => !/^emoji|^[^@]*\./.test(name));
  return keyboards.length > 0 ? keyboards : names(AppleLanguages);
}

/** With neither keyboards nor languages, nothing is assumed to be US. */
export function layoutOf(settings: KeyboardSettings): Layout {
  const layouts = keyboardsOf(settings).map(layoutOfKeyboard);
  if (layouts.length === 0) return { us: false, v: 25 };
  const agreed = (letter: "a" | "v") => {
    const usage = layouts[0]?.[letter];
    return layouts.every((layout) => layout[letter] === usage) ? usage : undefined;
  };
  return { us: layouts.every(({ us }) => us), a: agreed("a"), v: agreed("v") };
}

/** These turn what is typed into other characters, or offer to. */
const COMPOSING = /^(ja|zh|yue|ko|vi)([_@-]|$)|Translit/;

function chordsOfKeyboard(identifier: string): Chords {
  const { us, a } = layoutOfKeyboard(identifier);
  if (us) return US;
  if (a === AZERTY.get("a")?.[0]) return AZERTY;
  const hardware = hardwareOf(identifier);
  const isUsual = hardware === "Automatic" && !/sw=(?!QWERT)/.test(identifier);
  if (/^en([_@-]|$)/.test(identifier) && (isUsual || hardware === "British")) return ENGLISH;
  if (isUsual && /^de([_@-]|$)/.test(identifier)) return QWERTZ;
  return isUsual && /^(es|pt|nl|sv|da|nb|fi|id|ms)([_@-]|$)/.test(identifier) ? QWERTY : new Map();
}

/** The keys that type a text on whichever of the keyboards is active. Undefined where they differ, or are not known. */
export function keysFor(text: string, settings: KeyboardSettings): number[][] | undefined {
  const [first, ...others] = keyboardsOf(settings).map(chordsOfKeyboard);
  const chords: number[][] = [];
  for (const character of text) {
    const keys = first?.get(character);
    if (!keys || others.some((other) => other.get(character)?.join() !== keys.join())) return undefined;
    chords.push(keys);
  }
  return chords;
}

export function areAllEnglish(settings: KeyboardSettings): boolean {
  return keyboardsOf(settings).every((name) => [US, ENGLISH].includes(chordsOfKeyboard(name)));
}

/** Whether a key may type something other than its own character. */
export function mayCompose(settings: KeyboardSettings): boolean {
  return keyboardsOf(settings).some((name) => COMPOSING.test(name));
}
