import { titleOf } from "./identity.js";
import type { Layout } from "./layout.js";
import { tally, withoutCount } from "./text.js";
import type { Traits } from "./traits.js";

const MAX_OPENINGS = 500;
const OPENING_LENGTH = 6;

interface PageRead {
  page: number;
  appId: string | undefined;
  activity: string | undefined;
  title: string | undefined;
  traits: readonly Traits[];
}

const nameOf = ({ role, id, ownKey }: Traits) => (role === "field" ? `field ${id}` : ownKey);

/** Whether some items moved by the same distance, as the rows of a list do. */
function hasScrolled(before: readonly Traits[], after: readonly Traits[]): boolean {
  const tops = new Map(before.map(({ signature, box }) => [signature, box.top]));
  const moves = after.map(({ signature, box }) => Math.round(box.top - (tops.get(signature) ?? box.top)));
  return [...tally(moves.filter(Boolean), String).values()].some((count) => count > 1);
}

/** A heading that says something else in the same place: the next product, or the next question. */
function hasNewHeading(before: readonly Traits[], after: readonly Traits[]): boolean {
  const isHeading = ({ role, inList }: Traits) => role === "heading" && !inList;
  const headings = new Map(before.filter(isHeading).map(({ box, names }) => [box.top, withoutCount(names.join())]));
  return after
    .filter(isHeading)
    .some(({ box, names }) => headings.has(box.top) && headings.get(box.top) !== withoutCount(names.join()));
}

function continues(before: PageRead, after: Omit<PageRead, "page">, mayHaveLeft: boolean): boolean {
  if (before.appId !== after.appId || before.title !== after.title) return false;
  if (before.activity && after.activity && before.activity !== after.activity) return false;
  if (hasNewHeading(before.traits, after.traits)) return false;
  const fixed = before.traits.filter(({ inList, role }) => !inList && role !== "key" && role !== "tab");
  const present = new Set(after.traits.map(nameOf));
  if (mayHaveLeft) return fixed.length > 0 && fixed.every((traits) => present.has(nameOf(traits)));
  if (after.title !== undefined) return true;
  const kept = fixed.filter((traits) => present.has(nameOf(traits))).length;
  const first = fixed.find(({ kind }) => kind === "label");
  const keepsFirstText = first !== undefined && present.has(nameOf(first));
  return kept * 2 >= fixed.length || keepsFirstText || hasScrolled(before.traits, after.traits);
}

/**
 * Tells which reads are of one page. A page is finer than a screen's identity: two products' detail pages are one
 * screen and two pages, so that a ref to one's "Buy" never presses the other's.
 */
export class Pages {
  #count = 0;
  #mayHaveLeft = false;
  #last: PageRead | undefined;
  /** The pages seen so far, by how they began, to know one again when it is returned to. */
  readonly #byOpening = new Map<string, number>();

  /** Notes an action that leads elsewhere as a rule, such as Back or a link, after which a likeness is not enough. */
  leave(): void {
    this.#mayHaveLeft = true;
  }

  /** `completes` is for a thorough read, which adds a bar's items, and perhaps a title, to the read before it. */
  pageOf(layout: Layout, traits: readonly Traits[], completes: boolean): number {
    if (completes && this.#last) {
      const present = new Set(traits.map(nameOf));
      const { page, traits: before } = this.#last;
      if (before.filter((each) => present.has(nameOf(each))).length >= before.length * 0.8) return page;
    }
    const { appId, activity } = layout.screen;
    const read = { appId, activity, title: titleOf(layout), traits };
    const named = traits.filter(({ names, role }) => names.length > 0 && role !== "field" && role !== "key");
    const firstNames = named.slice(0, OPENING_LENGTH).map(({ names }) => withoutCount(names[0] ?? ""));
    const opening = JSON.stringify([appId, activity, read.title, firstNames]);
    const page =
      this.#last && continues(this.#last, read, this.#mayHaveLeft)
        ? this.#last.page
        : (this.#byOpening.get(opening) ?? ++this.#count);

    this.#mayHaveLeft = false;
    this.#last = { ...read, page };
    this.#byOpening.delete(opening);
    this.#byOpening.set(opening, page);
    const [oldest] = this.#byOpening.keys();
    if (oldest !== undefined && this.#byOpening.size > MAX_OPENINGS) this.#byOpening.delete(oldest);
    return page;
  }
}
