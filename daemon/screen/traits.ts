import type { Bounds, Role } from "../../protocol/models/screen.js";
import { heightOf, sameLine } from "./geometry.js";
import { type Item, isField, type Layout, type Node } from "./layout.js";
import { differsInNumbersAlone, tally } from "./text.js";

/** What tells an item from the others on its screen. It keeps no hold on the screen. */
export interface Traits {
  role: Role;
  kind: Item["kind"];
  id: string;
  names: string[];
  /** The other texts of its row or dialog: what makes one "Delete" differ from the next. */
  context: string[];
  box: Bounds;
  inList: boolean;
  inDialog: boolean;
  /** Role, id and names. */
  ownKey: string;
  /** With the context too. */
  key: string;
  /** The key, and for an item whose key says too little, its place. Unique on the screen. */
  signature: string;
  /** For a control in a list with no row of its own: the text before it, and all the texts of that list. */
  lead?: { text: string; among: ReadonlySet<string> };
  /** For an item of a row at its list's edge, which may have lost some of its texts. */
  edge?: {
    /** The nearest row's first text. */
    neighbour: string | undefined;
    /** One of its texts is nowhere else on the screen. */
    isDistinct: boolean;
  };
}

const NEIGHBOURS = 4;
const MAX_CONTEXT = 8;

function groupBy<Key>(items: readonly Item[], keyOf: (item: Item) => Key | undefined): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (key !== undefined && !groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}

function contextsOf({ items }: Layout): string[][] {
  const rows = groupBy(items, ({ node }) => node.row);
  const dialogs = groupBy(items, ({ node, kind }) => (kind === "label" && !node.list ? node.dialog : undefined));
  return items.map((item, at) => {
    const { node, kind, box } = item;
    if (kind === "container" || node.ofKeyboard || node.element.role === "tab" || node.element.notice) return [];
    const describes = (other: Item) => other !== item && (other.kind === "label" || other === item.parent);
    const row = (node.row && rows.get(node.row)) ?? [];
    // iOS often gives a row's parts as siblings, with no element for the row.
    const beside = (other: Item) =>
      other.node.parent === node.parent &&
      (other.box.right <= box.left || (other.kind === "label" && other.box.left >= box.right)) &&
      sameLine(other.box, box);
    const near =
      row.length > 1
        ? row.slice(0, MAX_CONTEXT).filter(describes)
        : items.slice(Math.max(0, at - NEIGHBOURS), at + NEIGHBOURS).filter(beside);
    if (near.length === 0 && !node.dialog) return [];
    const dialog = (node.dialog && dialogs.get(node.dialog)?.slice(0, 2)) ?? [];
    const texts: string[] = [];
    for (const other of dialog.filter(describes).concat(near))
      if (!isField(other.node.element)) texts.push(...other.names);
    return texts;
  });
}

/** A row cut off by the edge of its list may have lost the texts that told it from the others. */
const isStub = ({ edge, role }: Traits) => edge !== undefined && !edge.isDistinct && role !== "field";

/** Gives each item that looks like another a signature from its place after the last item that does not. */
function placeLookalikes(items: readonly Item[], all: Traits[], epoch: number): void {
  const keys = tally(all, ({ key }) => key);
  const ownKeys = tally(all, ({ ownKey }) => ownKey);
  const anchors = new Map<Node | undefined, Traits>();
  const placed: { traits: Traits; run: string; anchor?: Traits }[] = [];
  for (const [at, traits] of all.entries()) {
    const list = items[at]?.node.list;
    const isBare = traits.context.length === 0 && traits.kind !== "container" && traits.role !== "field";

    const isVague = isBare && (ownKeys.get(traits.ownKey) !== 1 || (traits.names.length === 0 && !traits.id));
    if (keys.get(traits.key) === 1 && !isVague && !isStub(traits)) {
      if (traits.names.length > 0 && traits.role !== "field") anchors.set(list, traits);
    } else placed.push({ traits, anchor: anchors.get(list), run: `${traits.key} after ${anchors.get(list)?.key}` });
  }
  const runs = tally(placed, ({ run }) => run);
  const counted = new Map<string, number>();
  for (const { traits, anchor, run } of placed) {
    const ordinal = counted.get(run) ?? 0;
    counted.set(run, ordinal + 1);
    const offset = `${Math.round(traits.box.left)},${Math.round(traits.box.top - (anchor?.box.bottom ?? 0))}`;
    // Identical rows can take each other's place without a trace, so they are themselves only until the next action.
    const mayBeRows = traits.role !== "field" && (traits.inList || traits.names.length > 0);
    const isFleeting = mayBeRows && (runs.get(run) !== 1 || !anchor || isStub(traits));
    traits.signature = `${run} ${ordinal}/${runs.get(run)} ${offset} ${isFleeting ? epoch : ""}`;
  }
}

function addLeads(items: readonly Item[], all: Traits[]): void {
  const lists = new Map<Node, { text: string; among: Set<string> }>();
  for (const [at, { node, kind, names }] of items.entries()) {
    const traits = all[at];
    if (!node.list || !traits) continue;
    const last = lists.get(node.list);
    if (kind === "label") {
      const text = names.join("\n");
      lists.set(node.list, { text, among: (last?.among ?? new Set<string>()).add(text) });
    } else if (traits.context.length === 0) traits.lead = last;
  }
}

function addEdges(items: readonly Item[], all: Traits[]): void {
  let uses: Map<string, number> | undefined;
  for (const [at, { node }] of items.entries()) {
    const [traits, frame, row] = [all[at], node.list?.visible, (node.row ?? node).visible];
    if (!traits || !frame || !row || traits.kind === "container") continue;
    const [start, end] =
      heightOf(row) < heightOf(frame) * 0.8
        ? [row.top <= frame.top, row.bottom >= frame.bottom]
        : [row.left <= frame.left, row.right >= frame.right];
    if (start === end) continue;
    const inward = start
      ? items.slice(at + 1, at + MAX_CONTEXT)
      : items.slice(Math.max(0, at - MAX_CONTEXT), at).reverse();
    const neighbour = inward.find((other) => other.node.list === node.list && other.node.row !== node.row)?.names[0];
    uses ??= tally(
      items.flatMap(({ names }) => names),
      String,
    );
    traits.edge = { neighbour, isDistinct: [...traits.names, ...traits.context].some((text) => uses?.get(text) === 1) };
  }
}

/** The traits of each item, in order. `epoch` counts the actions so far. */
export function traitsOf(layout: Layout, epoch: number): Traits[] {
  const contexts = contextsOf(layout);
  const all = layout.items.map(({ node, kind, names, box }, at): Traits => {
    const role = isField(node.element)
      ? "field"
      : kind === "container" && node.element.scrollable
        ? "list"
        : node.element.role;
    const id = node.element.id ?? "";
    const context = contexts[at] ?? [];
    const ownKey = `${role}\0${id}\0${names.join("\x01")}`;
    const key = context.length > 0 ? `${ownKey}\0${context.join("\x01")}` : ownKey;
    return {
      role,
      kind,
      id,
      names,
      context,
      box,
      inList: node.list !== undefined,
      inDialog: node.dialog !== undefined,
      ownKey,
      key,
      signature: key,
      lead: undefined,
      edge: undefined,
    };
  });
  addLeads(layout.items, all);
  addEdges(layout.items, all);
  placeLookalikes(layout.items, all, epoch);
  return all;
}

/** A feed may show one card at a time, each with the same button. The text around the button gives that away. */
function isOnAnotherCard({ lead: was }: Traits, { lead: is }: Traits): boolean {
  if (!was || !is || was.text === is.text) return false;
  return [...was.among].filter((text) => is.among.has(text)).length * 2 <= was.among.size;
}

/** What is left of one row at the edge of a list can read the same as what is left of another. */
function isAnotherStub(was: Traits, is: Traits): boolean {
  if (!was.edge || !is.edge) return false;
  const isUnmoved = was.box.top === is.box.top && was.box.bottom === is.box.bottom;
  return was.edge.neighbour !== is.edge.neighbour && !(isUnmoved && is.edge.isDistinct);
}

/** Whether two items with one signature are nonetheless different elements. */
export function isLookalike(was: Traits, is: Traits): boolean {
  return isOnAnotherCard(was, is) || isAnotherStub(was, is);
}

type Likeness = (a: Traits, b: Traits) => boolean;

const hasSameHead: Likeness = (a, b) => a.id === b.id && a.names[0] === b.names[0] && a.context[0] === b.context[0];
const hasSameSlot: Likeness = (a, b) => differsInNumbersAlone(a.id, b.id);
const hasSameWords: Likeness = (a, b) => hasSameSlot(a, b) && differsInNumbersAlone(a.names[0], b.names[0]);

/** Decides, for two reads in a row, whether an item that left and one that came are one element that changed. */
export function changeDetector(before: readonly Traits[], after: readonly Traits[]) {
  const onlyOneBy = (isAlike: Likeness): Likeness => {
    const answers = new Map<Traits, boolean>();
    return (was, is) => {
      if (!isAlike(was, is)) return false;
      const isMatch = (each: Traits) => each.role === is.role && isAlike(each, is);
      const isOnlyIn = (all: readonly Traits[]) => all.findIndex(isMatch) === all.findLastIndex(isMatch);
      const answer = answers.get(is) ?? (isOnlyIn(before) && isOnlyIn(after));
      answers.set(is, answer);
      return answer;
    };
  };
  const [sameHead, sameButForNumbers, sameSlot] = [
    onlyOneBy(hasSameHead),
    onlyOneBy(hasSameWords),
    onlyOneBy(hasSameSlot),
  ];
  const isFieldTraits = ({ role }: Traits) => role === "field";
  const [fieldsBefore, fieldsAfter] = [before.filter(isFieldTraits), after.filter(isFieldTraits)];

  return (was: Traits, is: Traits): boolean => {
    if (was.role !== is.role || was.id !== is.id || was.inList !== is.inList || isLookalike(was, is)) return false;
    const inPlace = was.box.left === is.box.left && was.box.top === is.box.top;
    if (is.role === "field") {
      // A placeholder goes when the field is filled.
      const [fewer = [], more = []] = [was.names, is.names].sort((a, b) => a.length - b.length);
      const inOrder =
        fieldsBefore.length === fieldsAfter.length && fieldsBefore.indexOf(was) === fieldsAfter.indexOf(is);
      const isAlone = is.id !== "" && sameSlot(was, is);
      const sameRow = was.context[0] === is.context[0] || (isAlone && !is.inList);
      return fewer.every((name) => more.includes(name)) && sameRow && (isAlone || (inOrder && (inPlace || !is.inList)));
    }
    // Dialogs share their buttons' ids and places, and differ only in what they ask.
    if (isStub(was) || isStub(is) || (is.inDialog && was.context.join() !== is.context.join())) return false;
    // A row that has come further into view.
    if (was.edge?.isDistinct && is.names.length > was.names.length && sameHead(was, is)) return true;
    // A row whose second line changed, or a control in such a row.
    const isNamed = is.context.length > 0 || (is.names.length > 0 && sameButForNumbers(was, is));
    if (sameHead(was, is) && (is.inList ? inPlace && isNamed : inPlace || isNamed)) return true;
    if (is.inList) return false;
    // A control that now says something else may do something else, so only its numbers may change.
    if (is.id !== "" && sameSlot(was, is)) return is.kind !== "control" || sameButForNumbers(was, is);
    return inPlace && sameButForNumbers(was, is) && differsInNumbersAlone(was.context[0], is.context[0]);
  };
}
