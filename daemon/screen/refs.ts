import type { Item, Layout } from "./layout.js";
import { Pages } from "./pages.js";
import { isBehindPage } from "./stacking.js";
import { changeDetector, isLookalike, type Traits, traitsOf } from "./traits.js";

const MAX_ENTRIES = 4000;
/** When more than this came and went between two reads, the screen was replaced or scrolled, and not edited. */
const MAX_CHANGES = 40;

/** One element, across all the reads in which it was recognised. */
export interface Entry {
  address: string;
  traits: Traits;
  /** Given when it is first shown, so that numbers stay small. */
  ref?: string;
}

/** One holder's refs. An element keeps its ref while it can be told from every other, and no other ever gets it. */
export class RefTable {
  readonly #pages = new Pages();
  /** Least recently seen first. */
  readonly #byAddress = new Map<string, Entry>();
  readonly #byRef = new Map<string, Entry>();
  readonly #entries = new WeakMap<Item, Entry>();
  #last: { page: number; entries: Entry[] } | undefined;
  #epoch = 0;
  /** The last read, until something is done to the device. */
  #current: { items: readonly Item[]; isThorough: boolean } | undefined;

  /** Notes that something was done to the device since the last read. */
  disturb(): void {
    this.#epoch++;
    this.#current = undefined;
  }

  /** Notes an action that is likely to have led to another page. */
  leavePage(): void {
    this.#pages.leave();
    this.#current = undefined;
  }

  /** Whether seeing these very items again would change nothing. */
  isCurrent({ items }: Layout, isThorough = false): boolean {
    return this.#current?.items === items && this.#current.isThorough === isThorough;
  }

  /** Recognises the elements of a read. Reads must come in order, each once. */
  see(layout: Layout, isThorough = false): void {
    if (this.isCurrent(layout, isThorough)) return;
    this.#current = { items: layout.items, isThorough };
    const all = traitsOf(layout, this.#epoch);
    // Neither a toast nor what is left behind a page says which page this is.
    const isOfPage = ({ node }: Item) => !node.element.notice && !isBehindPage(layout, node);
    const shown = all.filter((_, at) => layout.items[at] && isOfPage(layout.items[at]));
    const page = this.#pages.pageOf(layout, shown, isThorough);
    // A tab bar stays while the pages above it change.
    const addressOf = ({ role }: Traits, signature: string) =>
      `${role === "tab" ? layout.screen.appId : page} ${signature}`;
    const addresses = all.map((traits) => addressOf(traits, traits.signature));
    const known = all.map((traits, at) => {
      const entry = this.#byAddress.get(addresses[at] ?? "");
      return entry && !isLookalike(entry.traits, traits) ? entry : undefined;
    });
    if (this.#last?.page === page) this.#followChanges(this.#last.entries, all, known);

    for (const entry of known) if (entry) this.#byAddress.delete(entry.address);
    const entries = all.map((traits, at) => {
      const address = addresses[at] ?? "";
      this.#forget(address);
      // What was the only one of its kind can no longer be told from these.
      if (traits.signature !== traits.key) this.#forget(addressOf(traits, traits.key));
      const entry = known[at] ?? { address, traits, ref: undefined };
      entry.address = address;
      entry.traits = traits;
      this.#byAddress.set(address, entry);
      const item = layout.items[at];
      if (item) this.#entries.set(item, entry);
      return entry;
    });
    this.#last = { page, entries };
    for (const address of this.#byAddress.keys()) {
      if (this.#byAddress.size <= Math.max(MAX_ENTRIES, entries.length)) break;
      this.#forget(address);
    }
  }

  /** The same object for the same element in every read. */
  entryOf(item: Item): Entry {
    const entry = this.#entries.get(item);
    if (!entry) throw new Error("The item is of a screen that the table has not seen");
    return entry;
  }

  refOf(item: Item, nextNumber: () => number): string {
    const entry = this.entryOf(item);
    if (entry.ref === undefined) {
      entry.ref = `e${nextNumber()}`;
      if (this.#byAddress.get(entry.address) === entry) this.#byRef.set(entry.ref, entry);
    }
    return entry.ref;
  }

  /** What a ref was given to, unless it is another holder's or has been given up. */
  lookUp(ref: string): Entry | undefined {
    return this.#byRef.get(ref);
  }

  itemOf(layout: Layout, entry: Entry | undefined): Item | undefined {
    return entry && layout.items.find((item) => this.#entries.get(item) === entry);
  }

  /** Fills the gaps in `known` with the entries of elements that changed since the read before. */
  #followChanges(before: readonly Entry[], after: readonly Traits[], known: (Entry | undefined)[]): void {
    const stayed = new Set(known);
    const left = before.filter((entry) => !stayed.has(entry));
    const came = after.filter((_, at) => !known[at]);
    if (left.length === 0 || came.length === 0 || Math.min(left.length, came.length) > MAX_CHANGES) return;
    const isSame = changeDetector(
      before.map(({ traits }) => traits),
      after,
    );
    for (const traits of came) {
      const [entry, rival] = left.filter((each) => isSame(each.traits, traits));
      if (!entry || rival || came.some((other) => other !== traits && isSame(entry.traits, other))) continue;
      known[after.indexOf(traits)] = entry;
    }
  }

  #forget(address: string): void {
    const entry = this.#byAddress.get(address);
    if (!entry) return;
    if (entry.ref !== undefined) this.#byRef.delete(entry.ref);
    this.#byAddress.delete(address);
  }
}
