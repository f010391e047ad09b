import type { Bounds, Element } from "../../../../protocol/models/screen.js";
import { boxOf } from "../../../screen/geometry.js";
import { descendants } from "./accessibility.js";
import { roughlyEncloses, sizeOf, spans } from "./geometry.js";
import { boundsFromFixedSpace, type Pose } from "./pose.js";

/** The identifiers of the system keyboard's own keys, which are not translated. */
const KEY_IDS = new Set<unknown>(["shift", "delete", "more", "emoji", "space", "dictation", "Return"]);
const MIN_CHARACTER_KEYS = 9;
/** Between the suggestions and the top row of keys. */
const MAX_GAP = 16;

const graphemes = new Intl.Segmenter();

function isCharacterKey({ role, label = "" }: Element): boolean {
  return (role === "button" || role === "key") && graphemes.segment(label).containing(0)?.segment === label;
}

const isSystemKey = ({ role, id }: Element) => role === "key" || (role === "button" && KEY_IDS.has(id));

/** The emoji are in a group of their own. */
const isKeyGroup = ({ children }: Element) => children.filter(isCharacterKey).length >= MIN_CHARACTER_KEYS;

const isBlank = ({ className, label, id, children }: Element) =>
  (className === "GenericElement" || className === "Group") && !label && !id && children.length === 0;

/** The keys of a row are equally high, or equally wide where their frames have not turned with the interface. */
function isShapedLike(key: Element, { role, bounds }: Element): boolean {
  const [a, b] = [sizeOf(key.bounds), sizeOf(bounds)];
  const alike = (one: "width" | "height", other: "width" | "height") =>
    Math.abs(a[one] - b[one]) < 1 && b[other] <= 2 * a[other];
  return role === "button" && (alike("height", "width") || alike("width", "height"));
}

interface Run {
  siblings: Element[];
  start: number;
  end: number;
}

function runAmong(siblings: Element[]): Run | undefined {
  const marked = siblings.findIndex(({ role }) => role === "key");
  // Older companions give no traits. Every keyboard has a delete key, but not every one has a space bar.
  const at = marked === -1 ? siblings.findLastIndex((each) => isSystemKey(each) && each.id === "delete") : marked;
  const anchor = siblings[at];
  if (!anchor) return undefined;
  const isKey = (element: Element) =>
    isSystemKey(element) ||
    isKeyGroup(element) ||
    (isShapedLike(anchor, element) && (marked === -1 || isCharacterKey(element)));
  const start = siblings.slice(0, at).findLastIndex((each) => !isKey(each)) + 1;
  const last = siblings.findLastIndex(isSystemKey);
  const run = { siblings, start, end: last + 1 };
  if (marked !== -1) return run;

  // An app's own keypad may well have digits and a key called delete.
  const keys = siblings.slice(start);
  const hasSystemParts = keys.some((each) => (isSystemKey(each) && each !== anchor) || isBlank(each));
  const hasCharacters = keys.some(isKeyGroup) || keys.filter(isCharacterKey).length >= MIN_CHARACTER_KEYS;
  return hasSystemParts && hasCharacters ? run : undefined;
}

/** The keyboard has no element of its own: its keys are a run among the children of the application, or of a group. */
function findKeys(parent: Element): Run | undefined {
  let run = runAmong(parent.children);
  for (const child of parent.children) run ??= findKeys(child);
  return run;
}

function liesAtBottom(keys: Bounds[], screen: Bounds): boolean {
  const left = Math.min(...keys.map((key) => key.left));
  const right = Math.max(...keys.map((key) => key.right));
  return (
    keys.every((key) => roughlyEncloses(screen, key, MAX_GAP) && key.top > screen.bottom / 4) &&
    right - left > screen.right / 2
  );
}

const withInner = (elements: Element[]) => elements.flatMap((element) => [element, ...descendants(element)]);

/** Among the keys are the keyboard's blank background, and the group and headings of the emoji. */
function markPart(part: Element): void {
  const isKey = part.children.length === 0 && part.label !== undefined;
  Object.assign(part, isKey ? { role: "key", clickable: true } : { role: "keyboard" });
  delete part.scrollable;
}

/**
 * Gives the soft keyboard's keys their role, and returns what it covers. Their frames can stay in portrait when the
 * interface has turned; they are turned here, or left out when they cannot be placed, so that none is tapped wrongly.
 */
export function markKeyboard(application: Element, pose: Pose | undefined): Bounds | undefined {
  const run = findKeys(application);
  if (!run) return undefined;
  const { siblings, start, end } = run;
  const screen = boxOf({ width: application.bounds.right, height: application.bounds.bottom });
  const keys = siblings.slice(start, end);
  withInner(keys).forEach(markPart);

  const frames = keys.map(({ bounds }) => bounds);
  if (pose?.rotation !== 0 && !liesAtBottom(frames, screen)) {
    const turnedFrames = pose && frames.map((frame) => boundsFromFixedSpace(pose, frame));
    if (!turnedFrames || !liesAtBottom(turnedFrames, screen)) {
      siblings.splice(start, keys.length);
      return { ...screen, top: screen.bottom / 2 };
    }
    for (const part of withInner(keys)) part.bounds = boundsFromFixedSpace(pose, part.bounds);
  }

  const keysTop = Math.min(...keys.map(({ bounds }) => bounds.top));
  // It has slid off the screen, as it does when a hardware keyboard is attached.
  if (keysTop >= screen.bottom) return undefined;
  let top = keysTop;
  for (const above of siblings.slice(0, start).reverse()) {
    const suggests = above.className === "GenericElement" || (isBlank(above) && spans(above.bounds, screen));
    if (!suggests || Math.abs(keysTop - above.bounds.bottom) > MAX_GAP) break;
    markPart(above);
    top = Math.min(top, above.bounds.top);
  }
  for (const rest of siblings.slice(end)) {
    if (rest.bounds.top < keysTop - MAX_GAP) break;
    markPart(rest);
  }
  return { ...screen, top };
}

/** The elements that make up the keyboard, whose frames cannot be trusted until the pose is known. */
export function keyboardElements(application: Element): Element[] {
  const run = findKeys(application);
  return run ? withInner(run.siblings.slice(run.start)) : [];
}
