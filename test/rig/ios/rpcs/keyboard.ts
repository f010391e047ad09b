import type { Simulator } from "../simulator.js";
import { refusal } from "./rpc.js";

const SHIFT = 225;
const COMMAND = 227;

/** What the usages from 4 on give, without and with Shift. A space stands for a key that types nothing. */
const LAYOUTS = {
  US: [
    "abcdefghijklmnopqrstuvwxyz1234567890     -=[]\\ ;'`,./",
    'ABCDEFGHIJKLMNOPQRSTUVWXYZ!@#$%^&*()     _+{}| :"~<>?',
  ],
  British: [
    "abcdefghijklmnopqrstuvwxyz1234567890     -=[]\\ ;'`,./",
    'ABCDEFGHIJKLMNOPQRSTUVWXYZ!@£$%^&*()     _+{}| :"~<>?',
  ],
  German: [
    "abcdefghijklmnopqrstuvwxzy1234567890     ß´ü+# öä<,.-",
    "ABCDEFGHIJKLMNOPQRSTUVWXZY!\"§$%&/()=     ?`Ü*' ÖÄ>;:_",
  ],
  French: [
    "qbcdefghijkl,noparstuvzxyw&é\"'(§è!çà     )-^$` mù<;:=",
    "QBCDEFGHIJKL?NOPARSTUVZXYW1234567890     °_¨*£ M%>./+",
  ],
};

/** What every layout types with Option or a dead key. */
const WITH_OPTION = "@#áàâäéèêëíîïñóôöúûüç";

function layoutName({ conditions: { keyboards } }: Simulator) {
  const names = { French: /AZERTY/, German: /QWERTZ/, British: /^en_GB/ };
  return Object.keys(names).find((name) => names[name].test(keyboards[0])) ?? "US";
}

const NAMED = {
  40: "enter",
  41: "escape",
  42: "backspace",
  43: "tab",
  76: "delete",
  79: "arrow_right",
  80: "arrow_left",
  81: "arrow_down",
  82: "arrow_up",
};

/** iOS's Smart Punctuation, which acts on typing and not on pasting. */
const smarten = (text: string) => text.replaceAll("--", "—").replaceAll("'", "’").replaceAll('"', "”");

const hasFocusedPassword = ({ focused, password, children }) =>
  (focused && password) || children.some(hasFocusedPassword);

/** A hardware keyboard for the length of one call. Characters that follow each other reach the app as one text. */
export class Keyboard {
  #typed = "";

  constructor(private readonly simulator: Simulator) {}

  down(usage: number) {
    const { player, held } = this.simulator;
    held.add(usage);
    if (usage === SHIFT || usage === COMMAND) return;
    const [plain, shifted] = LAYOUTS[layoutName(this.simulator)];
    if (!held.has(COMMAND) && !NAMED[usage]) {
      this.#typed += usage === 44 ? " " : ((held.has(SHIFT) ? shifted : plain)[usage - 4] ?? "").trim();
      return;
    }
    this.flush();
    if (held.has(COMMAND)) this.#shortcut(NAMED[usage] ?? plain[usage - 4]);
    else if (NAMED[usage] === "tab" && held.has(SHIFT)) player.imeAction("previous");
    else player.pressKey(NAMED[usage]);
  }

  /** The companion finds the keys of the whole text before it presses any. */
  text(text: string) {
    const name = layoutName(this.simulator);
    const characters = [...text.normalize("NFC")];
    const offset = characters.findIndex((each) => !`${LAYOUTS[name].join("")}${WITH_OPTION}\n\t`.includes(each));
    if (offset !== -1) {
      const message = `Cannot type the character at offset ${offset} on the ${name} hardware keyboard layout`;
      throw refusal("INVALID_ARGUMENT", message);
    }
    for (const character of characters) {
      const usage = { "\n": 40, "\t": 43 }[character];
      if (usage) this.down(usage);
      else this.#typed += character;
      this.simulator.held.delete(usage);
    }
  }

  flush() {
    const { player, conditions } = this.simulator;
    const typed = /^ja_JP/.test(conditions.keyboards[0]) ? this.#typed.replace(/[a-z]+/g, "あ") : this.#typed;
    if (typed) player.type(player.screen().roots.some(hasFocusedPassword) ? this.#typed : smarten(typed));
    this.#typed = "";
  }

  #shortcut(key: string) {
    const { player, held, conditions } = this.simulator;
    const paste = () => player.type(conditions.otherPasteboard ?? player.apps.clipboard);
    if (key === "a" || (key === "arrow_up" && held.has(SHIFT))) player.selectAll();
    else if (key === "q") player.pressButton("home");
    else if (conditions.hardwareKeyboard === false) return;
    else if (key === "v" && conditions.pasteDelayMs) setTimeout(paste, conditions.pasteDelayMs);
    else if (key === "v") paste();
  }
}
