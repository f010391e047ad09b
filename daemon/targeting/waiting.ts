import type { Target } from "../../protocol/models/selector.js";
import type { Item, Layout, Node } from "../screen/layout.js";
import { findShown, likeliest } from "../screen/match.js";
import { isBehindPage } from "../screen/stacking.js";
import { quote } from "../screen/text.js";
import { explained, plainLines } from "./explanations.js";
import type { Attempt } from "./locate.js";
import { describeTarget, failure, notFound, notProvenGone } from "./misses.js";
import type { ScreenWatcher } from "./screen-watcher.js";
import { warnIfBehindDialog, warnIfPartial, warnOfMatch } from "./warnings.js";

export interface Expectation extends Target {
  state?: "appears" | "disappears";
  hasText?: string;
}

function present(watcher: ScreenWatcher, layout: Layout, target: Target, cutWords: boolean): Node[] {
  const isRaw = watcher.core.flags.enabled("raw-element-search");
  const shows = (node: Node) => isRaw || (node.visible && !isBehindPage(layout, node));
  const matches = watcher.matches(layout, target, { cutWords }).filter(shows);
  return target.index === undefined ? matches : matches.slice(target.index, target.index + 1);
}

/** A ref that was known only by its place is lost when its lookalikes move, while its element may still be there. */
function mayStillShow({ screenState }: ScreenWatcher, layout: Layout, ref: string): boolean {
  const traits = screenState.refs.lookUp(ref)?.traits;
  if (!traits) return true;
  const isAlike = (item: Item) => screenState.refs.entryOf(item).traits.key === traits.key;
  return traits.signature !== traits.key && layout.items.some(isAlike);
}

export function describeExpectation({ state, hasText, ...target }: Expectation): string {
  const subject = `${describeTarget(target)}${hasText === undefined ? "" : ` with the text ${quote(hasText)}`}`;
  return `${subject} to ${state === "disappears" ? "disappear" : "appear"}`;
}

/** An absence is proven only by a read that lacks nothing. */
export function absence<T>({ call }: ScreenWatcher, layout: Layout, waitingFor: string, found: T): Attempt<T> {
  if (!layout.screen.incomplete) {
    warnIfBehindDialog(call, layout);
    return { found };
  }
  const explain = (effort: string) => notProvenGone(layout, waitingFor, effort);
  return { waitingFor, isMissing: true, needsThoroughRead: true, explain };
}

/** Judges one read. An element counts once it is on the screen, whether or not it could be tapped. */
export function expectation(
  watcher: ScreenWatcher,
  layout: Layout,
  expected: Expectation,
  isLast: boolean,
): Attempt<{ node?: Node }> {
  const { state, hasText, exact } = expected;
  // What would count at the end of a wait for it to appear has not disappeared.
  const cutWords = isLast || state === "disappears";
  const candidates = present(watcher, layout, expected, cutWords);
  const shownIn = (node: Node) => findShown(layout, node, { text: hasText, exact }, cutWords);
  const matches = candidates.filter((node) => hasText === undefined || shownIn(node));
  const waitingFor = describeExpectation(expected);
  const { trouble } = layout.screen;
  const isFinal = trouble?.kind === "crashed";
  const seen = () => candidates.slice(0, 3).flatMap(({ item }) => (item ? watcher.line(layout, item) : []));
  const stillShows = (effort: string) => {
    const shows = candidates.length > 0 ? ` The screen shows: ${seen().join("; ")}` : "";
    const error = failure(layout, "element_not_ready", `Gave up ${effort} for ${waitingFor}.${shows}`);
    return explained(error, layout, { expected: waitingFor, seen: plainLines(layout, candidates) });
  };
  if (state === "disappears") {
    if (expected.ref !== undefined && candidates.length === 0 && mayStillShow(watcher, layout, expected.ref)) {
      const message = `${expected.ref} cannot be told from others like it, so whether it left is unknown. Take a new snapshot.`;
      return { waitingFor, isFinal: true, explain: () => failure(layout, "stale_ref", message) };
    }
    // Everything disappears behind the dialog of an app that crashed or froze, which is not what the caller waits for.
    if (matches.length > 0 || trouble) return { waitingFor, isFinal, explain: stillShows };
    return absence(watcher, layout, waitingFor, {});
  }
  const tied = likeliest(matches, expected);
  const [node] = tied;
  if (node) {
    warnOfMatch(watcher.call, layout, expected, node, tied);
    const shown = hasText === undefined ? undefined : shownIn(node);
    if (shown) warnIfPartial(watcher.call, shown, { text: hasText });
    return { found: { node } };
  }
  if (candidates.length > 0) return { waitingFor, isFinal, explain: stillShows };
  return { waitingFor, isFinal, isMissing: true, explain: (effort) => notFound(watcher, layout, expected, effort) };
}
