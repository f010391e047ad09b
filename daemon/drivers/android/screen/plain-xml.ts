/**
 * A quick reader for the little of XML that a device's description of its screen uses. A device writes the same
 * attributes in the same order on nearly every tag, so each such list becomes one regular expression that reads them all.
 */

export interface TagVisitor<Attributes> {
  open(name: string, attributes: Attributes): void;
  close(): void;
}

/** One list of attributes. `pattern` captures the values of `keys`, in order. */
interface Shape {
  pattern: RegExp;
  keys: string[];
}

const MAX_SHAPES = 64;
const MAX_ATTRIBUTES = 64;

const TAG = /[ \t\r\n]*<(\/?)([A-Za-z_][\w.-]*)/y;
const ATTRIBUTE = / ([A-Za-z_][\w-]{0,99})=(["']).*?\2/sy;
const ENTITIES: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };

/** Leaves out what XML refuses in a value or changes there, and references that Android does not write. */
function valuePattern(quote: string): string {
  const plain = String.raw`[^${quote}<&\t\n\r\ud800-\udfff]*`;
  const special = String.raw`&(?:amp|lt|gt|quot|apos|#\d{1,5}|#[1-9]\d{5});|[\ud800-\udbff][\udc00-\udfff]`;
  return `${plain}(?:(?:${special})${plain})*`;
}

function decode(value: string): string {
  return value.replace(/&#?(\w+);/g, (_, name: string) => ENTITIES[name] ?? String.fromCodePoint(Number(name)));
}

function matchAt(pattern: RegExp, xml: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(xml);
}

export class PlainXmlReader<Attributes extends Record<string, string | undefined>> {
  /** The one that fitted last comes first. */
  #shapes: Shape[] = [];

  /** Each tag's attributes go into a new `blank()`, whose keys say which are wanted. */
  constructor(private readonly blank: () => Attributes) {}

  /**
   * Reads one element that holds only elements, as `readAndroidXml` would. At anything else, well formed or not, it
   * gives up and returns false, and what the visitor has made must be thrown away.
   */
  read(xml: string, visitor: TagVisitor<Attributes>): boolean {
    if (this.#shapes.length === MAX_SHAPES) this.#shapes = [];
    const openTags: string[] = [];
    let at = 0;
    do {
      const tag = matchAt(TAG, xml, at);
      if (!tag) return false;
      const name = tag[2] ?? "";
      at = TAG.lastIndex;
      if (tag[1]) {
        if (xml[at++] !== ">" || openTags.pop() !== name) return false;
        visitor.close();
        continue;
      }
      const values = this.#matchKnown(xml, at) ?? this.#matchNew(xml, at);
      if (!values) return false;
      at += values[0].length;
      visitor.open(name, this.#attributesOf(values));
      if (xml[at - 2] === "/") visitor.close();
      else openTags.push(name);
    } while (openTags.length > 0);
    return at === xml.length;
  }

  #attributesOf(values: RegExpExecArray): Attributes {
    const attributes = this.blank();
    const hasReferences = values[0].includes("&");
    this.#shapes[0]?.keys.forEach((key, at) => {
      const value = values[at + 1] ?? "";
      (attributes as Record<string, string>)[key] = hasReferences ? decode(value) : value;
    });
    return attributes;
  }

  #matchKnown(xml: string, at: number): RegExpExecArray | undefined {
    const shapes = this.#shapes;
    for (const shape of shapes) {
      const values = matchAt(shape.pattern, xml, at);
      if (!values) continue;
      if (shape !== shapes[0]) shapes.unshift(...shapes.splice(shapes.indexOf(shape), 1));
      return values;
    }
    return undefined;
  }

  #matchNew(xml: string, at: number): RegExpExecArray | undefined {
    if (this.#shapes.length === MAX_SHAPES) return undefined;
    const wanted = Object.keys(this.blank());
    const names = new Set<string>();
    const keys: string[] = [];
    let source = "";
    for (let found = matchAt(ATTRIBUTE, xml, at); found; found = ATTRIBUTE.exec(xml)) {
      const [, name = "", quote = ""] = found;
      if (names.has(name) || names.add(name).size > MAX_ATTRIBUTES) return undefined;
      // The key itself is quicker to store by than a copy of it.
      const key = wanted.find((each) => each === name);
      if (key) keys.push(key);
      source += ` ${name}=${quote}(${key ? "" : "?:"}${valuePattern(quote)})${quote}`;
    }
    const pattern = new RegExp(`${source} ?/?>`, "y");
    const values = matchAt(pattern, xml, at) ?? undefined;
    if (values) this.#shapes.unshift({ pattern, keys });
    return values;
  }
}
