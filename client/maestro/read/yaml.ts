import { CST, Lexer } from "yaml";
import { InvalidFileError, UserDocument } from "../../../host/user-files/index.js";
import { UserText } from "../../../host/user-files/mistakes.js";
import { parseYamlDocuments } from "../../../host/user-files/yaml.js";

/** Each repair lexes the file again. */
const MAX_REPAIRS = 200;
const MARKERS: readonly string[] = [CST.DOCUMENT, CST.FLOW_END, CST.SCALAR];
const QUOTED = { '"': /"(?:[^"\\]|\\[\s\S])*"/y, "'": /'(?:[^']|'')*'/y };

/** Puts `by` in place of `length` characters from `start`. */
interface Repair {
  start: number;
  length: number;
  by: string;
}

/**
 * The first place where Maestro's parser is more lenient than the `yaml` package: a quoted string or a list in brackets
 * may go on at any indentation, and a comment may touch either.
 */
function firstRepair(text: string): Repair | undefined {
  let [start, previous, bracketAt] = [0, "", 0];
  const indentPast = (at: number) => " ".repeat(at - text.lastIndexOf("\n", at));
  for (const token of new Lexer().lex(text)) {
    const first = previous === CST.SCALAR ? undefined : token[0];
    if (first === '"' || first === "'") {
      QUOTED[first].lastIndex = start;
      const [spelled = ""] = QUOTED[first].exec(text) ?? [];
      const isCutShort = spelled.length > token.length && !/^---/m.test(spelled);
      if (isCutShort) return { start, length: spelled.length, by: spelled.replaceAll("\n", `\n${indentPast(start)}`) };
    }
    if (first === "[" || first === "{") bracketAt = start;
    if (first === CST.FLOW_END && !/^(---|- )/.test(text.slice(start, start + 3))) {
      return { start, length: 0, by: indentPast(bracketAt) };
    }
    if (first === "#" && /["'\]}]/.test(text.charAt(start - 1))) return { start, length: 0, by: " " };
    if (!MARKERS.includes(token)) start += token.length;
    previous = token;
  }
  return undefined;
}

/** A repair only adds spaces, so it keeps every value and every line's number. */
function repair(source: UserText): { repaired: UserText; lastLine: number } {
  let { text } = source;
  let end = 0;
  for (let repairs = 0; repairs < MAX_REPAIRS; repairs++) {
    const { start = 0, length = 0, by } = firstRepair(text) ?? {};
    if (by === undefined) break;
    text = text.slice(0, start) + by + text.slice(start + length);
    end = start + by.length;
  }
  const repaired = new UserText(source.name, text);
  return { repaired, lastLine: repaired.positionOf(end).line };
}

/** The documents of a flow or a config.yaml. */
export function documentsOf(source: UserText): UserDocument[] {
  const parse = (text: UserText) => parseYamlDocuments(text).map((root) => new UserDocument(text, root));
  try {
    return parse(source);
  } catch (asWritten) {
    const { repaired, lastLine } = repair(source);
    try {
      return parse(repaired);
    } catch (error) {
      // A quote that is really missing swallows the text up to the next one, and the trouble shows right there.
      const isElsewhere = error instanceof InvalidFileError && (error.mistakes[0]?.line ?? 0) > lastLine;
      throw isElsewhere ? error : asWritten;
    }
  }
}
