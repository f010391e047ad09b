import { hasCode } from "../../../protocol/errors.js";
import type { AppTrouble } from "../../../protocol/models/screen.js";
import { isDisabled } from "../../screen/hit.js";
import { isWithin, type Layout, type Node } from "../../screen/layout.js";
import { hasStayed } from "../../screen/motion.js";
import { isHidden } from "../../screen/stacking.js";
import type { Hit } from "../../targeting/locate.js";
import { describeNode, failure } from "../../targeting/misses.js";
import { ScreenWatcher } from "../../targeting/screen-watcher.js";
import { warn } from "../../targeting/warnings.js";

/** How long an app may take to show a switch's new value. */
const TOGGLE_MS = 1500;

const isToggle = ({ element }: Node) => element.role === "switch" || element.role === "checkbox";
const isOn = ({ element }: Node) => element.checked === true;

/** The switch that a tap on an element toggles: itself, or the only one of its row, if that leaves its taps to the row. */
function toggleOf({ layout, node }: Hit): Node | undefined {
  const owner = node.item?.node ?? node;
  if (isToggle(owner)) return owner;
  if (node.item?.kind !== "control") return undefined;
  const [only, other] = layout.placed.filter((each) => isWithin(each, owner) && isToggle(each));
  return only && !other && !only.element.clickable ? only : undefined;
}

/** Where a switch that was in one read is in a later one. */
function findAgain(
  { screenState: { refs } }: ScreenWatcher,
  before: Layout,
  toggle: Node,
  after: Layout,
): Node | undefined {
  const known = toggle.item && refs.itemOf(after, refs.entryOf(toggle.item))?.node;
  const isAtItsPlace = ({ element }: Node) =>
    element.bounds.left === toggle.element.bounds.left && element.bounds.top === toggle.element.bounds.top;
  return known ?? after.placed.find((node) => isToggle(node) && isAtItsPlace(node) && hasStayed(before, after, node));
}

/** Reads a switch or a checkbox back after its tap. A switch that plainly kept its value fails the call. */
export async function readBack(
  { core, call }: ScreenWatcher,
  hit: Hit,
): Promise<{ checked?: boolean; trouble?: AppTrouble }> {
  const toggle = toggleOf(hit);
  if (!toggle) return {};
  // These reads stay out of the call's facts, whose last read is taken for the screen that was tapped.
  const watcher = new ScreenWatcher(core, { ...call, facts: { screens: [], touches: [] } });
  const name = describeNode(toggle);
  const unconfirmed = (why: string) => warn(call, `The tap on the ${name} is unconfirmed: ${why}.`);
  const inSight = (layout: Layout) => {
    const again = findAgain(watcher, hit.layout, toggle, layout);
    return again && !isHidden(layout, again) ? again : undefined;
  };
  const watched = await watcher
    .watch(TOGGLE_MS, (layout) => {
      const again = inSight(layout);
      const isSettled = !again || isOn(again) !== isOn(toggle) || layout.screen.trouble?.kind === "crashed";
      return isSettled ? { found: true } : { waitingFor: `the ${name} to change` };
    })
    .catch((error: unknown) => {
      if (!hasCode(error, "screen_unreadable")) throw error;
    });
  const again = watched && inSight(watched.layout);
  const trouble = watched?.layout.screen.trouble;
  if (!watched || !again) {
    unconfirmed("it could not be seen afterwards, as when the app asks a question first");
    return { trouble };
  }
  const checked = isOn(again);
  if (checked !== isOn(toggle)) return { checked, trouble };
  const state = `it is still ${checked ? "on" : "off"} ${TOGGLE_MS} ms later`;
  // Android also calls a tab or a chip that can be chosen a checkbox, and a tap leaves a chosen one as it is.
  if (toggle.element.role === "checkbox" || isDisabled(again)) {
    unconfirmed(state);
    return { checked, trouble };
  }
  const message =
    `The ${name} was tapped at ${hit.point.x},${hit.point.y}, and ${state}. The app may have refused the change, or ` +
    "the toggle may be elsewhere in its row: take a screenshot, and use tapAt.";
  throw failure(watched.layout, "action_failed", message, { checked });
}
