import type { KeyPath, UserDocument } from "../../host/user-files/index.js";
import { placeholdersIn } from "../../protocol/placeholders.js";
import type { GivenSource } from "../../protocol/plan-history.js";

type Spans = NonNullable<GivenSource["typed"]>;
type Spelling = Pick<UserDocument, "name" | "literal" | "span">;

/** Where a plan's files spell what it types, directly or through parameters, since any of that may be a password. */
export class TypedTexts {
  readonly #spans = new Map<string, Map<number, Spans[number]>>();
  readonly #names = new Set<string>();
  readonly #values = new Map<string, { document: Spelling; path: KeyPath }[]>();

  addText(document: Spelling, path: KeyPath): void {
    const span = document.span(path);
    if (span) this.#spans.set(document.name, (this.#spans.get(document.name) ?? new Map()).set(span.start, span));
    for (const name of placeholdersIn(document.literal(path) ?? "")) this.#names.add(name);
  }

  /** A default of a parameter, or the value that an include gives it. */
  addValue(name: string, document: Spelling, path: KeyPath): void {
    const values = this.#values.get(name) ?? [];
    values.push({ document, path });
    this.#values.set(name, values);
  }

  /** By file. Nothing is known of a parameter that is not among the `used`, so it counts as typed. */
  spans(used: ReadonlySet<string>): Map<string, Spans> {
    for (const name of this.#values.keys()) if (!used.has(name)) this.#names.add(name);
    // The set grows meanwhile, by the parameters that these values pass on.
    for (const name of this.#names) {
      for (const { document, path } of this.#values.get(name) ?? []) this.addText(document, path);
    }
    return new Map(Array.from(this.#spans, ([file, spans]) => [file, [...spans.values()]]));
  }
}
