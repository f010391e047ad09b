import { contains, receiversAt, type Spot } from "./dispatch.js";
import type { Dump, View } from "./views.js";

/** What a build answered to a tap by text. */
export type Answer = { point: Spot; unconfirmed: boolean } | { refusal: string };

export interface Ruling {
  verdict: "right" | "wrong" | "undecidable";
  why?: string;
}

const STEPS = [0.5, 0.1, 0.3, 0.7, 0.9];

const squeezed = (text: string) => text.replace(/\s+/g, " ").trim();
const ancestry = (view: View | undefined): View[] => (view ? [view, ...ancestry(view.parent)] : []);
const isNamed = (view: View): boolean => view.labels.length > 0 || view.children.some(isNamed);
const areaOf = ({ box }: View) => (box ? (box[2] - box[0]) * (box[3] - box[1]) : 0);

/** The view that a tap on this one is meant to click. A list is none, and nor is a clickable page for its texts. */
function controlOf(dump: Dump, view: View): View | undefined {
  const taker = ancestry(view).find(({ takes }) => takes);
  const isPage = taker && taker !== view && areaOf(taker) > (dump.width * dump.height) / 2;
  return taker?.takes === "click" && !isPage ? taker : undefined;
}

function spotsIn({ box }: View): Spot[] {
  if (!box) return [];
  const [left, top, right, bottom] = box;
  return STEPS.flatMap((y) => STEPS.map((x) => ({ x: left + (right - left) * x, y: top + (bottom - top) * y })));
}

/** Whether a touch that goes to `receiver` is a tap on `view`. Undefined where the tree cannot say. */
function serves(dump: Dump, view: View, receiver: View | undefined): boolean | undefined {
  const control = controlOf(dump, view);
  if (!receiver || ancestry(view).includes(receiver)) return !control || receiver === control;
  const saysTheSame = receiver.labels.some((label) => view.labels.some((own) => label.includes(own)));
  if (saysTheSame) return true;
  if (control && control !== view && ancestry(receiver).includes(view)) return undefined;
  if (ancestry(receiver).includes(control ?? view)) {
    // A row's own button is another thing than the row, unless the row has no place of its own.
    const hasOwnPlace = control && spotsIn(control).some((spot) => receiversAt(control, spot).includes(control));
    return !hasOwnPlace || (receiver.takes === "scroll" || !isNamed(receiver) ? undefined : false);
  }
  // A text may be drawn on, or show through, something that is there to take its taps.
  return control || (receiver.takes === "click" && isNamed(receiver)) ? false : undefined;
}

function rule(dump: Dump, view: View, spot: Spot): Ruling {
  const control = controlOf(dump, view);
  if (!contains(view, spot) && !(control && contains(control, spot))) return { verdict: "wrong", why: "beside it" };
  const receivers = receiversAt(dump.root, spot);
  const served = receivers.map((receiver) => serves(dump, view, receiver));
  if (served.every((each) => each === true)) return { verdict: "right" };
  const others = receivers.filter((_, at) => !served[at]).map((receiver) => receiver?.summary ?? "nothing");
  return {
    verdict: served.every((each) => each === false) ? "wrong" : "undecidable",
    why: `${view.summary} goes to ${others.join(" or ")}`,
  };
}

const bestOf = (rulings: Ruling[]) =>
  ["right", "undecidable"].map((kind) => rulings.find(({ verdict }) => verdict === kind)).find(Boolean) ??
  rulings.find(({ why }) => why !== "beside it") ??
  rulings[0];

/** Each text that the app shows, with the views that show it. */
export function labelsOf({ views }: Dump): Map<string, View[]> {
  const labels = new Map<string, View[]>();
  for (const view of views.filter(({ box, ofSystem }) => box && !ofSystem)) {
    for (const label of new Set(view.labels.map(squeezed))) labels.set(label, [...(labels.get(label) ?? []), view]);
  }
  return labels;
}

export function judge(dump: Dump, views: View[], answer: Answer): Ruling {
  if ("point" in answer) return bestOf(views.map((view) => rule(dump, view, answer.point)));
  // Compose marks the box around a text as disabled, and not the text.
  const isDisabled = (view: View) => view.disabled || view.parent.disabled || controlOf(dump, view)?.disabled;
  const open = views
    .filter((view) => !isDisabled(view))
    .map((view) => ({ view, ...bestOf(spotsIn(view).map((spot) => rule(dump, view, spot))) }))
    .filter(({ verdict }) => verdict !== "wrong");
  if (open.length === 0) return { verdict: "right" };
  const why = open.map(({ view }) => view.summary).join(" and ");
  if (answer.refusal === "ambiguous") {
    const things = new Set(open.map(({ view }) => controlOf(dump, view) ?? view));
    return things.size > 1 || views.some(isDisabled) ? { verdict: "right" } : { verdict: "wrong", why };
  }
  return { verdict: open.some(({ verdict }) => verdict === "right") ? "wrong" : "undecidable", why };
}

/** Tells whether an outline has a text, plain or as a JSON string. A long one may be cut. */
export function readerOf(outline: string): (label: string) => boolean {
  const letters = (text: string) => text.replace(/[^\p{L}\p{N}]/gu, "");
  const shown = letters(outline.replace(/\\(?:u[\da-f]{4}|["\\bfnrt])/g, (mark) => JSON.parse(`"${mark}"`)));
  return (label) => shown.includes(letters(label.slice(0, 500)));
}
