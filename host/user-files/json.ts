import { type Node, type ParseError, parseTree, printParseErrorCode, visit } from "jsonc-parser";
import type { UserText } from "./mistakes.js";
import { type Entry, type Located, listOf, MAX_DEPTH, mapOf, repeatedKey, TOO_DEEP } from "./tree.js";

const DIALECT = { allowTrailingComma: true, allowEmptyContent: true };

const CAUSES: Partial<Record<ReturnType<typeof printParseErrorCode>, string>> = {
  InvalidNumberFormat: "this is not a number. Write it as 1234.5, or put it in double quotes.",
  UnexpectedEndOfNumber: "this number is cut short. Write it as 1234.5.",
  PropertyNameExpected: "a key in double quotes is expected here.",
  ValueExpected: "a value is expected here.",
  ColonExpected: "a colon is expected after the key.",
  CommaExpected: "a comma is missing before this.",
  CloseBraceExpected: "a closing } is missing.",
  CloseBracketExpected: "a closing ] is missing.",
  EndOfFileExpected: "there is more after the end of the document. Check for a bracket too many.",
  UnexpectedEndOfComment: "this comment is never closed. End it with */.",
  UnexpectedEndOfString: "this text has no closing quote on its line. Write a line break as \\n.",
  InvalidUnicode: "\\u takes four hexadecimal digits. Write a plain backslash as \\\\.",
  InvalidEscapeCharacter: "this text has a backslash that JSON does not know. Write a plain backslash as \\\\.",
  InvalidCharacter: "this text holds a tab or another control character. Write a tab as \\t.",
};

function explainSymbol(symbol: string): string {
  if (/^['‘’“”„«]/.test(symbol)) return `JSON takes straight double quotes ("), not ${symbol[0]}.`;
  if (symbol.startsWith("```")) return "this is a Markdown fence. Remove it, and the one at the end.";
  if (symbol.startsWith("#")) return "a comment starts with //, not #.";
  if (/^[\p{Z}\p{C}]/u.test(symbol)) {
    const code = symbol.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0");
    return `an invisible character (U+${code}) is here. Delete it, or type a plain space.`;
  }
  return `${symbol.slice(0, 40)} is not JSON. Put keys and text in double quotes; write true, false and null in lower case.`;
}

/** The parser recurses, so depth is checked before it builds anything. */
function checkDepth(source: UserText): void {
  let depth = 0;
  const enter = (offset: number) => {
    if (++depth > MAX_DEPTH) throw source.errorAt(offset, TOO_DEEP);
  };
  const leave = () => void depth--;
  visit(source.text, { onObjectBegin: enter, onArrayBegin: enter, onObjectEnd: leave, onArrayEnd: leave }, DIALECT);
}

function locate(source: UserText, node: Node): Located {
  const { offset, children = [] } = node;
  if (node.type === "array") {
    const items = children.map((child) => ({ offset: child.offset, node: locate(source, child) }));
    return listOf(offset, items);
  }
  if (node.type !== "object") {
    const literal = node.type === "string" ? node.value : source.text.slice(offset, offset + node.length);
    return { offset, value: node.value, literal };
  }
  const entries = new Map<string, Entry>();
  for (const [key, value] of children.map((property) => property.children ?? [])) {
    if (!key || !value) continue;
    const first = entries.get(key.value);
    if (first) throw source.errorAt(key.offset, repeatedKey(key.value, source.positionOf(first.offset).line));
    entries.set(key.value, { offset: key.offset, node: locate(source, value) });
  }
  return mapOf(offset, entries);
}

export function parseJson(source: UserText): Located {
  checkDepth(source);
  const errors: ParseError[] = [];
  const root = parseTree(source.text, errors, DIALECT);
  // Later errors are mostly echoes of the first.
  const [first] = errors;
  if (first) {
    const symbol = source.text.slice(first.offset, first.offset + first.length);
    throw source.errorAt(first.offset, CAUSES[printParseErrorCode(first.error)] ?? explainSymbol(symbol));
  }
  return root ? locate(source, root) : { offset: 0, value: undefined };
}
