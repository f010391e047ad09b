import type { Target } from "../../../protocol/models/selector.js";
import { type Item, isField, type Layout, type Node } from "../../screen/layout.js";
import { isHidden } from "../../screen/stacking.js";
import { type Attempt, attempt, DEFAULT_WAIT_MS, type Hit, recordTarget, waitUntil } from "../../targeting/locate.js";
import { describeNode, describeTarget, failure } from "../../targeting/misses.js";
import type { Judge, ScreenWatcher } from "../../targeting/screen-watcher.js";
import { warnIfPartial, warnIfUnconfirmed } from "../../targeting/warnings.js";
import { tap } from "./touch.js";

/** How long a tapped field may take to get the focus. */
const FOCUS_MS = 1500;
/** Where the focus is not marked, a device with a hardware keyboard shows no sign of it at all. */
const UNSEEN_FOCUS_MS = 500;

/** Where typing will go. `field` is absent when the screen does not tell. */
export interface Focus {
  layout: Layout;
  field?: Item;
}

export function fieldsOf(layout: Layout): Item[] {
  return layout.items.filter(({ node }) => isField(node.element) && !isHidden(layout, node));
}

export function focusedField(layout: Layout): Item | undefined {
  return fieldsOf(layout).findLast(({ node }) => node.element.focused);
}

/** Whether a field that is not marked as focused is known not to be. Older iOS companions mark none. */
function marksFocus({ nodes }: Layout): boolean {
  return nodes.some(({ element }) => (isField(element) ? element.focused : element.focusable));
}

/** A field of an earlier read, in a later one. */
export function sameField(watcher: ScreenWatcher, before: Layout, field: Item, after: Layout): Item | undefined {
  const { refs } = watcher.screenState;
  const known = refs.itemOf(after, refs.entryOf(field));
  if (known) return known;
  const [was, is] = [fieldsOf(before), fieldsOf(after)];
  const isAlike = ({ node: { element } }: Item) => {
    const { id, password, label, hint } = field.node.element;
    // A label or a placeholder may go once there is text, but does not become another.
    const keeps = (then?: string, now?: string) => !then || !now || then === now;
    return (
      element.id === id &&
      element.password === password &&
      (id !== undefined || (keeps(label, element.label) && keeps(hint, element.hint)))
    );
  };
  const inPlace = was.length === is.length ? is[was.indexOf(field)] : focusedField(after);
  return inPlace && isAlike(inPlace) ? inPlace : undefined;
}

/** A field is named by its own label, placeholder or id, or by the text that stands before it. */
function matchFields(watcher: ScreenWatcher, layout: Layout, target: Target, cutWords: boolean): Node[] {
  const isOfField = ({ item, element }: Node) => isField((item?.node ?? { element }).element);
  const matches = watcher.matches(layout, target, { cutWords });
  const direct = matches.filter(isOfField);
  if (direct.length > 0) return direct;
  const labelled = matches.flatMap((node) => {
    const next = node.item?.kind === "label" ? layout.items[layout.items.indexOf(node.item) + 1] : undefined;
    const inside = fieldsOf(layout).filter((item) => item.node.order > node.order && item.node.order <= node.last);
    return (inside.length > 0 ? inside : next ? [next] : []).map((item) => item.node).filter(isOfField);
  });
  if (labelled.length > 0) return labelled;
  const loose = target.ref === undefined ? watcher.matches(layout, target, { only: isOfField, cutWords }) : [];
  return loose.length > 0 ? loose : matches;
}

/** A field that was found, and the hit that gives it the focus unless it has that. */
type FoundField = Required<Focus> & { hit?: Hit };

async function judgeField(
  watcher: ScreenWatcher,
  layout: Layout,
  target: Target,
  isLast: boolean,
): Promise<Attempt<FoundField>> {
  const matches = matchFields(watcher, layout, target, isLast);
  const [only, other] = matches;
  // The keyboard may cover the very field that it types into.
  if (only?.item && !other && !target.index && only.item === focusedField(layout)) {
    // The focus may be about to leave it, for a field that was just tapped.
    const { refs, tappedField } = watcher.screenState;
    const tapped = refs.itemOf(layout, tappedField);
    if (!tapped || tapped === only.item || isLast) return { found: { layout, field: only.item } };
  }
  const outcome = await attempt(watcher, layout, target, { matches });
  if (!("found" in outcome)) return outcome;
  const hit = outcome.found;
  const { item } = hit.node;
  if (item && isField(item.node.element)) return { found: { layout, field: item, hit } };
  const message = `${describeTarget(target)} is the ${describeNode(hit.node)}, which is not a field. ${listFields(watcher, layout)}`;
  throw failure(layout, "element_not_found", message);
}

/** A field may have been found by the text that stands before it, so the warning is of whichever matched best. */
function warnOfField(watcher: ScreenWatcher, target: Target, { layout, field, hit }: FoundField): void {
  const matches = watcher.matches(layout, target, { cutWords: true });
  const before = layout.items[layout.items.indexOf(field) - 1];
  const naming = matches.find(({ item }) => item === field || item === before);
  warnIfPartial(watcher.call, naming ?? hit?.node ?? field.node, target);
  warnIfUnconfirmed(watcher.call, field.node, hit?.contested);
}

async function focusOn(watcher: ScreenWatcher, target: Target): Promise<Focus> {
  watcher.checkRefs(target);
  const judge: Judge<Attempt<FoundField>> = (read, isLast) => judgeField(watcher, read, target, isLast);
  const found = await waitUntil(watcher, DEFAULT_WAIT_MS, judge, { toTouch: true });
  const { layout, field, hit } = found;
  warnOfField(watcher, target, found);
  recordTarget(watcher, { layout, node: field.node }, target);
  const { facts } = watcher.call;
  facts.selector = facts.selector && { field: facts.selector };
  if (!hit || field.node.element.focused) return { layout, field };

  await tap(watcher.call, hit.point, { action: "tap" }, field.node);
  const tellsFocus = marksFocus(layout);
  const focused = await watcher.watch(tellsFocus ? FOCUS_MS : UNSEEN_FOCUS_MS, (read) => {
    const holder = focusedField(read);
    const same = sameField(watcher, layout, field, read);
    // A search bar often opens another screen, whose own field takes the focus.
    const isReady = holder ? holder === same || !same : !tellsFocus && read.screen.keyboard !== undefined;
    return isReady ? { found: true } : { waitingFor: `${describeTarget(target)} to take the focus` };
  });
  const same = sameField(watcher, layout, field, focused.layout);
  const holder = focusedField(focused.layout);
  if ("found" in focused.verdict || (!tellsFocus && !holder)) return { layout: focused.layout, field: holder ?? same };
  const message = `The ${describeNode(field.node)} did not take the focus when it was tapped, so nothing was typed. It may be read-only.`;
  throw failure(focused.layout, "element_not_ready", message);
}

function listFields(watcher: ScreenWatcher, layout: Layout): string {
  const lines = fieldsOf(layout)
    .slice(0, 8)
    .map((item) => `${watcher.refOf(item)} ${describeNode(item.node)}`);
  return lines.length > 0 ? `The fields are: ${lines.join("; ")}.` : "The screen has no field.";
}

function currentFocus(watcher: ScreenWatcher, layout: Layout, isEarly: boolean): Attempt<Focus> {
  const { refs, tappedField } = watcher.screenState;
  const marked = focusedField(layout);
  const tapped = refs.itemOf(layout, tappedField);
  // The focus takes a moment to leave one field for the one that was just tapped.
  if (marked && !(isEarly && tapped && tapped !== marked)) return { found: { layout, field: marked } };
  const explain = () =>
    failure(
      layout,
      "element_not_found",
      `No field has the focus, so nothing was sent. Tap one first, or name it as field. ${listFields(watcher, layout)}`,
    );
  const waiting = { waitingFor: "a field to take the focus", explain };
  if (marked) return waiting;
  const tellsFocus = marksFocus(layout);
  const hasFields = fieldsOf(layout).length > 0;
  if (!tellsFocus && hasFields) return { found: { layout, field: tapped } };
  // A game, a terminal or a web page takes keys with no field in the tree.
  const takesKeys = layout.nodes.some(
    ({ element }) => element.role === "web" || (element.focused && !element.clickable && !hasFields),
  );
  if (layout.screen.keyboard || (takesKeys && !hasFields)) return { found: { layout } };
  return waiting;
}

/** Gives the focus to the named field, or else finds the one that has it. */
export async function findFocus(watcher: ScreenWatcher, target: Target | undefined): Promise<Focus> {
  if (target) return focusOn(watcher, target);
  const { clock } = watcher.call.ctx;
  const patience = clock.monotonic() + FOCUS_MS / 2;
  const focus = await waitUntil(watcher, FOCUS_MS, (layout) =>
    currentFocus(watcher, layout, clock.monotonic() < patience),
  );
  if (focus.field) recordTarget(watcher, { layout: focus.layout, node: focus.field.node });
  watcher.call.facts.selector = undefined;
  return focus;
}
