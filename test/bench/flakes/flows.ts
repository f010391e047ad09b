// What a seed does. No flow sleeps, waits for anything or sets a timeout.
import fc from "fast-check";
import { APP_ID, BANNER_DELAYS_MS, idOf, SHEET_CHOICES } from "./app.js";

export interface Step {
  tool: string;
  args: object;
  /** What the device must have received if the step reports success: this input, on the element with this id or name. */
  must?: { type: "tap" | "text" | "drag" | "swipe"; id: string; droppedOn?: string };
}

interface Choices {
  between(least: number, most: number): number;
  oneOf<T>(items: readonly T[]): T;
  /** The screen's units in a point. */
  density: number;
}

const tap = (text: string, id = idOf(text)): Step => ({ tool: "tapOn", args: { text }, must: { type: "tap", id } });
const type = (field: string, text: string): Step => ({
  tool: "inputText",
  args: { field: { elementId: idOf(field) }, text },
  must: { type: "text", id: idOf(field) },
});
const back: Step = { tool: "tapOn", args: { text: "Back" }, must: { type: "tap", id: "Back" } };
const findAndTap = (text: string): Step[] => [
  { tool: "swipeOn", args: { direction: "up", lookFor: { text } } },
  tap(text),
];

/** Each starts and ends on the menu. */
const EPISODES: Record<string, (choose: Choices) => Step[]> = {
  search: ({ between }) => [tap("Catalogue"), ...findAndTap(`Row ${between(18, 40)}`), back],

  // The row is in sight from the moment the finger lifts until the list has stopped.
  coast({ between, density }) {
    const [x, from, to] = [200, 600, 600 - between(140, 220)].map((points) => Math.round(points * density));
    const args = { x1: x, y1: from, x2: x, y2: to, duration: between(300, 500) };
    const swipe: Step = { tool: "swipeAt", args, must: { type: "swipe", id: "rows" } };
    return [tap("Catalogue"), tap("Sort"), swipe, tap(`Row ${between(15, 17)}`), back];
  },

  // The row is beyond where the list comes to rest.
  fling: ({ between }) => [
    tap("Catalogue"),
    { tool: "swipeOn", args: { direction: "up" }, must: { type: "swipe", id: "rows" } },
    ...findAndTap(`Row ${between(52, 60)}`),
    back,
  ],

  sheet: ({ oneOf }) => [
    tap("Document"),
    tap(oneOf(["Modal menu", "Inline menu"])),
    tap(oneOf(SHEET_CHOICES)),
    tap("Print"),
    back,
  ],

  pushedForm: ({ between }) => [tap("Pushed form"), type("Town", `leeds ${between(1, 99)}`), tap("Send"), back],

  coveredForm: ({ between }) => [
    tap("Covered form"),
    type("Street", `${between(1, 99)} mill lane`),
    type("Town", "york"),
    { tool: "imeAction", args: { action: "done" } },
    tap("Send"),
    back,
  ],

  wizard: () => [tap("Wizard"), ...[1, 2, 3, 4].map((page) => tap("Continue", `continue-${page}`))],

  restless: () => [tap("Shop"), tap("Buy"), back],

  drag: () => [
    tap("Board"),
    {
      tool: "dragAndDrop",
      args: { source: { text: "Laundry" }, target: { text: "Finished" } },
      must: { type: "drag", id: "laundry", droppedOn: "Finished" },
    },
    back,
  ],

  banner: ({ oneOf }) => [tap(`Checkout ${oneOf(BANNER_DELAYS_MS)}`), tap("Pay"), back],
};

/** A launch and two episodes, without the last way back. */
export function flowOf(seed: number, density: number) {
  const throws = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: 16 });
  const between = (least: number, most: number) => least + (throws.pop() % (most - least + 1));
  const oneOf = (items) => items[between(0, items.length - 1)];
  const episodes: string[] = [oneOf(Object.keys(EPISODES)), oneOf(Object.keys(EPISODES))];
  const steps = episodes.flatMap((name) => EPISODES[name]({ between, oneOf, density }));
  if (steps.at(-1) === back) steps.pop();
  const launch: Step = { tool: "launchApp", args: { appId: APP_ID, coldBoot: true } };
  return [launch, ...steps];
}
