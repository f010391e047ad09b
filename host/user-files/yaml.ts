import {
  type Document,
  isAlias,
  isMap,
  isScalar,
  type ParsedNode,
  parseAllDocuments,
  parseDocument,
  type YAMLError,
  type YAMLMap,
} from "yaml";
import type { UserText } from "./mistakes.js";
import { CUT_AT_HASH, type Entry, type Located, listOf, MAX_DEPTH, mapOf, repeatedKey, TOO_DEEP } from "./tree.js";

/** What aliases may add to a document, a value weighing `VALUE_WEIGHT` and a character 1. */
const MAX_ALIAS_WEIGHT = 8 * 1024 * 1024;
const VALUE_WEIGHT = 32;

/** A comment begins with "# " and a word. A "#" that runs into a word, or stands before a number, is likelier text. */
function isCutAt(text: string, end: number): boolean {
  return /^[ \t]*#(?:[^\s#]| \d+[ \t]*(?:\n|$))/.test(text.slice(end, end + 64));
}

function explain(source: UserText, error: YAMLError): string {
  const line = source.text.split("\n")[source.positionOf(error.pos[0]).line - 1] ?? "";
  if (error.code === "TAB_AS_INDENT" || /^ *\t/.test(line)) {
    return "this line is indented with a tab, which YAML forbids. Indent with spaces.";
  }
  if (line.startsWith("```")) return "this is a Markdown code fence. Remove it, and the one at the end.";
  if (/[:-][\u00a0\u2000-\u200a\u3000]/.test(line)) return "this line has a no-break space. Use a plain space.";
  if (error.code === "MULTIPLE_DOCS") return "a second document starts here. Keep one document in a file.";
  if (error.code === "RESOURCE_EXHAUSTION") return TOO_DEEP;
  if (error.code === "BLOCK_AS_IMPLICIT_KEY") {
    return `${error.message}. Check the indentation, and put text that contains ": " in quotes.`;
  }
  const isCutShort = /[{[][^\n"']* #\S[^\n]*[}\]]/.test(
    source.text.slice(Math.max(0, error.pos[0] - 400), error.pos[0] + 200),
  );
  return `${error.message}.${isCutShort ? ` ${CUT_AT_HASH}` : ""}`;
}

/**
 * Resolves aliases and merge keys itself. The library's own guard counts uses of an anchor, which refuses a long
 * honest file and says nothing of where; this weighs what each use would add.
 */
class Resolver {
  readonly #anchors = new Map<string, { node: Located; weight: number } | "open">();
  #weight = 0;
  #aliasWeight = 0;

  constructor(
    private readonly source: UserText,
    private readonly lastKeyWins: boolean,
  ) {}

  resolve(node: ParsedNode | null, fallbackOffset: number, depth: number): Located {
    if (node === null) return { offset: fallbackOffset, value: null };
    const [offset] = node.range;
    if (depth > MAX_DEPTH) throw this.source.errorAt(offset, TOO_DEEP);
    if (isAlias(node)) return this.#follow(node.source, offset);

    const weightBefore = this.#weight;
    if (node.anchor) this.#anchors.set(node.anchor, "open");
    this.#weight += VALUE_WEIGHT;
    let located: Located;
    if (isScalar(node)) {
      this.#weight += node.source.length;
      located = { offset, end: node.range[1], value: node.value, literal: node.source };
      if (node.type === "PLAIN" && isCutAt(this.source.text, node.range[1])) located.isCut = true;
    } else if (isMap(node)) {
      located = this.#map(node, depth);
    } else {
      const items = node.items.map((item) => {
        if (!item.range) throw this.source.errorAt(offset, "this kind of list is not supported. Remove its tag.");
        return { offset: item.range[0], node: this.resolve(item, offset, depth + 1) };
      });
      located = listOf(offset, items);
    }
    if (node.anchor) this.#anchors.set(node.anchor, { node: located, weight: this.#weight - weightBefore });
    return located;
  }

  #follow(name: string, offset: number): Located {
    const target = this.#anchors.get(name);
    if (!target) {
      throw this.source.errorAt(offset, `no anchor &${name} comes before this alias. If it is text, put it in quotes.`);
    }
    if (target === "open") throw this.source.errorAt(offset, `the alias *${name} is inside its own anchor.`);
    this.#weight += target.weight;
    this.#aliasWeight += target.weight;
    if (this.#aliasWeight > MAX_ALIAS_WEIGHT) {
      throw this.source.errorAt(offset, "aliases would expand this file to an enormous size. Nest fewer of them.");
    }
    return target.node;
  }

  #map(map: YAMLMap.Parsed, depth: number): Located {
    const own = new Map<string, Entry>();
    const merged = new Map<string, Entry>();
    for (const pair of map.items) {
      const offset = pair.key?.range[0] ?? map.range[0];
      const key = this.resolve(pair.key, offset, depth + 1).literal;
      if (key === undefined) {
        throw this.source.errorAt(offset, "a key must be plain text. If this is a value such as {{name}}, quote it.");
      }
      // Text pasted from a web page has these, and YAML would quietly read them as part of the key.
      if (/^[\u00a0\u2000-\u200a\u3000]/.test(this.source.text.charAt(offset))) {
        throw this.source.errorAt(offset, "this line is indented with a no-break space. Indent with plain spaces.");
      }
      const node = this.resolve(pair.value, offset, depth + 1);
      if (key === "<<" && isScalar(pair.key) && pair.key.type === "PLAIN") {
        this.#merge(merged, node, offset);
        continue;
      }
      const first = own.get(key);
      if (first && !this.lastKeyWins)
        throw this.source.errorAt(offset, repeatedKey(key, this.source.positionOf(first.offset).line));
      own.set(key, { offset, node });
    }
    return mapOf(map.range[0], new Map([...merged, ...own]));
  }

  /** Of several merged maps, the first to set a key wins. */
  #merge(into: Map<string, Entry>, from: Located, offset: number): void {
    const maps = Array.isArray(from.value) ? Array.from(from.entries?.values() ?? [], ({ node }) => node) : [from];
    for (const { entries, value } of maps) {
      if (!entries || Array.isArray(value)) throw this.source.errorAt(offset, "<< takes a map, or a list of maps.");
      for (const [key, entry] of entries) if (!into.has(key)) into.set(key, entry);
    }
  }
}

const OPTIONS = { prettyErrors: false, uniqueKeys: false, schema: "core" };

function rootOf(source: UserText, document: Document.Parsed, lastKeyWins: boolean): Located {
  const [first] = document.errors;
  if (first) throw source.errorAt(first.pos[0], explain(source, first));
  if (document.contents === null) return { offset: 0, value: undefined };
  return new Resolver(source, lastKeyWins).resolve(document.contents, 0, 0);
}

export function parseYaml(source: UserText): Located {
  return rootOf(source, parseDocument(source.text, OPTIONS), false);
}

/** For Maestro's files, which hold several documents, and in which the last of two keys of one name wins. */
export function parseYamlDocuments(source: UserText): Located[] {
  return parseAllDocuments(source.text, OPTIONS).map((document) => rootOf(source, document, true));
}
