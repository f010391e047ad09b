import { HandsetError } from "../../../protocol/errors.js";

interface HereDocument {
  delimiter: string;
  /** With a quoted delimiter, the shell expands nothing in it. */
  isLiteral: boolean;
  stripsTabs: boolean;
  /** Where its `<<` is, and where the delimiter's word ends. */
  start: number;
  end: number;
  /** Where its lines begin and end, and where the line that closes it ends. */
  bodyStart?: number;
  bodyEnd?: number;
  closingEnd?: number;
}

/** What is open at a place in a script: a quote, `(`, a backquote, a comment, arithmetic or a here-document. */
type Opening = "'" | "$'" | '"' | "(" | "`" | "#" | "((" | HereDocument;

const REDIRECTION = /<<(-?)[ \t]*((?:'[^']*'|"[^"]*"|\\.|[^\s;&|<>()'"\\])+)/y;

function hereDocumentAt(script: string, start: number): HereDocument | undefined {
  REDIRECTION.lastIndex = start;
  const [, dash, word] = REDIRECTION.exec(script) ?? [];
  if (word === undefined) return undefined;
  const delimiter = word.replace(/'([^']*)'|"([^"]*)"|\\(.)/g, "$1$2$3");
  return { delimiter, isLiteral: delimiter !== word, stripsTabs: dash === "-", start, end: REDIRECTION.lastIndex };
}

/** Follows a script's quoting as the shell does, as far as it is asked to. */
class Scanner {
  /** Every one so far. */
  readonly documents: HereDocument[] = [];
  readonly #open: Opening[] = [];
  /** Those whose bodies begin after this line. */
  readonly #announced: HereDocument[] = [];
  #at = 0;

  constructor(private readonly script: string) {}

  /** What is open innermost at `offset`. Offsets must come in order. */
  openAt(offset: number): Opening | undefined {
    while (this.#at < offset) this.#step();
    return this.#open.at(-1);
  }

  #take(text: string): boolean {
    const isThere = this.script.startsWith(text, this.#at);
    if (isThere) this.#at += text.length;
    return isThere;
  }

  #step(): void {
    const inside = this.#open.at(-1);
    if (typeof inside === "object") this.#stepInDocument(inside);
    else if (inside === "#" && this.script[this.#at] === "\n") this.#open.pop();
    else if (inside === "#") this.#at++;
    else if (inside === "$'" && this.#take("\\")) this.#at++;
    else if (inside === "'" || inside === "$'") this.#closeOn("'");
    else if (inside === "`" && this.#take("`")) this.#open.pop();
    else if (this.#takeExpansion()) return;
    else if (inside === '"') this.#closeOn('"');
    else if (inside === "((") this.#closeOn("))");
    else this.#stepInCommand(inside);
  }

  #closeOn(closing: string): void {
    if (this.#take(closing)) this.#open.pop();
    else this.#at++;
  }

  /** An escape, or the start of a substitution, within which quoting starts afresh. */
  #takeExpansion(): boolean {
    if (this.#take("\\")) this.#at++;
    else if (this.#take("$((")) this.#open.push("((");
    else if (this.#take("$(")) this.#open.push("(");
    else if (this.#take("`")) this.#open.push("`");
    else return false;
    return true;
  }

  #stepInCommand(inside: Opening | undefined): void {
    const startsWord = /^[\s;&|(]?$/.test(this.script.charAt(this.#at - 1));
    const opening = (["$'", "'", '"', "((", "("] as const).find((each) => this.#take(each));
    if (opening) this.#open.push(opening);
    else if (startsWord && this.#take("#")) this.#open.push("#");
    else if (inside === "(" && this.#take(")")) this.#open.pop();
    else if (this.#take("\n")) this.#beginDocument();
    else if (!this.#take("<<<")) {
      const document = hereDocumentAt(this.script, this.#at);
      if (document) this.#announced.push(document);
      this.#at = document?.end ?? this.#at + 1;
    }
  }

  #beginDocument(): void {
    const document = this.#announced.shift();
    if (!document) return;
    document.bodyStart = this.#at;
    this.documents.push(document);
    this.#open.push(document);
    this.#endDocumentIfDue(document);
  }

  #stepInDocument(document: HereDocument): void {
    if (this.#take("\n")) this.#endDocumentIfDue(document);
    else if (document.isLiteral || !this.#takeExpansion()) this.#at++;
  }

  #endDocumentIfDue(document: HereDocument): void {
    const { delimiter, stripsTabs } = document;
    const end = this.script.indexOf("\n", this.#at);
    const line = this.script.slice(this.#at, end < 0 ? undefined : end);
    if ((stripsTabs ? line.replace(/^\t+/, "") : line) !== delimiter) return;
    document.bodyEnd = this.#at;
    document.closingEnd = this.#at + line.length;
    this.#at += line.length + 1;
    this.#open.pop();
    this.#beginDocument();
  }
}

const OWN_DELIMITER = "HANDSET_END_OF_DOCUMENT";

/** A literal here-document can hold no variable. One that needs to becomes an ordinary one, with its text escaped. */
function withoutLiteralDocuments(script: string, references: RegExp): string {
  const scanner = new Scanner(script);
  scanner.openAt(script.length);
  const special = new RegExp(`${references.source}|[\\\\$\`]`, "g");
  const edits = scanner.documents.flatMap(
    ({ isLiteral, stripsTabs, start, end, bodyStart = 0, bodyEnd, closingEnd }) => {
      const body = script.slice(bodyStart, bodyEnd);
      if (!isLiteral || body.search(references) < 0) return [];
      const escaped = body.replace(special, (found) => (found.length > 1 ? found : `\\${found}`));
      return [
        { start, end, text: `<<${stripsTabs ? "-" : ""}${OWN_DELIMITER}` },
        { start: bodyStart, end: closingEnd ?? script.length, text: closingEnd ? escaped + OWN_DELIMITER : escaped },
      ];
    },
  );
  return edits
    .sort((a, b) => b.start - a.start)
    .reduce((edited, { start, end, text }) => edited.slice(0, start) + text + edited.slice(end), script);
}

function expansionOf(variable: string, inside: Opening | undefined): string {
  const bare = `\${${variable}}`;
  if (inside === "'" || inside === "$'") return `'"${bare}"${inside}`;
  return inside === '"' || inside === "((" || typeof inside === "object" ? bare : `"${bare}"`;
}

/**
 * Puts a variable in place of each match of `references`, quoted for where it stands so that it expands to its value
 * and nothing else. `bind` gives a match's variable and value.
 */
export function withVariables(
  written: string,
  references: RegExp,
  bind: (name: string) => { variable: string; value: string },
): string {
  const script = withoutLiteralDocuments(written, references);
  const scanner = new Scanner(script);
  return script.replace(references, (found, name: string, offset: number) => {
    const { variable, value } = bind(name);
    const inside = scanner.openAt(offset);
    // In arithmetic no quoting helps: the shell evaluates the value.
    if (inside === "((" && !/^[-+]?\d+$/.test(value)) {
      throw new HandsetError("invalid_params", `${found} is used in arithmetic, and is not a whole number.`);
    }
    return expansionOf(variable, inside);
  });
}
