import type { Observation, ObservedElement } from "../../../protocol/models/observation.js";
import { type Check, Skip, type Subject, skipIfUnsupported, verify } from "./subject.js";

const SHELL_TEXT = `a b"c'd %s $HOME \`x\` \\ &;|<>`;
const WORLD_TEXT = "é ß 日本 🙂";
/** Every key of it is on a US keyboard, and iOS rewrites none, so it is not pasted. */
const KEYED_TEXT = "Zzqx 42_(a)?";
/** No keyboard has keys for it all. */
const PASTED_TEXT = "zzqx it's -- 語";

const TYPES = ["launchApp", "readScreen", "tap", "typeText", "clearText"] as const;

const fieldOn = ({ elements }: Observation) => elements.clickable.find(({ role }) => role === "field");

/** iOS shows the field at once. Android shows a bar that opens it. */
export function searchBarOn(screen: Observation): ObservedElement {
  const bar = fieldOn(screen) ?? screen.elements.clickable.find((each) => /search/i.test(each["resource-id"] ?? ""));
  if (!bar) throw new Skip("The app shows no search field");
  return bar;
}

const showing =
  (text: string) =>
  ({ elements, focusedElement }: Observation) =>
    [focusedElement, ...elements.text].some((each) => each?.role === "field" && each.text === text);

export async function typeInSearch(subject: Subject, text: string): Promise<void> {
  await subject.tapMiddleOf(searchBarOn(await subject.openSettings()));
  await subject.until("showed a search field", (screen) => Boolean(screen.focusedElement ?? fieldOn(screen)));
  await subject.tool("inputText", { text }).catch(skipIfUnsupported);
  await subject.until("showed the typed text", showing(text));
}

async function typeAndClear(subject: Subject, text: string): Promise<void> {
  await typeInSearch(subject, text);
  await subject.tool("clearText");
  await subject.until("showed the field empty", (screen) => !showing(text)(screen));
}

const clipboardOf = async (subject: Subject) => (await subject.tool("clipboard", { action: "get" })).text;

export const TYPING_CHECKS: readonly Check[] = [
  {
    name: "types by keys",
    needs: [...TYPES, "pressKey"],
    async run(subject) {
      await typeInSearch(subject, KEYED_TEXT);
      await subject.tool("pressKey", { key: "backspace" });
      await subject.until("lost the last character to Backspace", showing(KEYED_TEXT.slice(0, -1)));
    },
  },
  {
    name: "types by pasting, and puts the clipboard back",
    needs: [...TYPES, "readClipboard", "writeClipboard"],
    async run(subject) {
      const { platform, kind } = subject.device;
      if (platform === "android" && kind !== "virtual") throw new Skip("handset never pastes to type on Android");
      const before = await clipboardOf(subject);
      await typeInSearch(subject, PASTED_TEXT);
      verify((await clipboardOf(subject)) === before, "The clipboard holds other text than before.");
    },
  },
  { name: "types quotes and shell characters exactly", needs: TYPES, run: (on) => typeAndClear(on, SHELL_TEXT) },
  { name: "types accents, CJK and emoji exactly", needs: TYPES, run: (on) => typeAndClear(on, WORLD_TEXT) },
  {
    name: "reads back what it put on the clipboard",
    needs: ["readClipboard", "writeClipboard"],
    async run(subject) {
      const kept = await clipboardOf(subject);
      const text = `${SHELL_TEXT}\n${WORLD_TEXT}`;
      await subject.undoing(
        async () => {
          await subject.tool("clipboard", { action: "copy", text });
          verify((await clipboardOf(subject)) === text, "The clipboard held other text.");
        },
        (on) => on.tool("clipboard", kept ? { action: "copy", text: kept } : { action: "clear" }),
      );
    },
  },
];
