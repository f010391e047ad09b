import { CST, Lexer } from "yaml";
import { InvalidFileError, UserDocument } from "../../../host/user-files/index.js";
import { UserText } from "../../../host/user-files/mistakes.js";
import { parseYamlDocuments } from "../../../host/user-files/yaml.js";

/** Each repair lexes the file again. */
const MAX_REPAIRS = 200;
const MARKERS: readonly string[] = [CST.DOCUMENT, CST.FLOW_END, CST.SCALAR];
const QUOTED = { '"': /"(?:[^"\\]|\\[\s\S])*"/y, "'": /'(?:[^']|'')*'/y };

/** The first quoted string that the `yaml` package cuts short, because a line of it is indented too little. */
function findCutString(text: string): { start: number; spelled: string } | undefined {
  let [start, previous] = [0, ""];
  for (const token of new Lexer().lex(text)) {
    const [first] = token;
    const pattern = previous !== CST.SCALAR && (first === '"' || first === "'") && QUOTED[first];
    if (pattern) {
      pattern.lastIndex = start;
      const [spelled] = pattern.exec(text) ?? [];
      if (spelled && spelled.length > token.length && !/^---/m.test(spelled)) return { start, spelled };
    }
    if (!MARKERS.includes(token)) start += token.length;
    previous = token;
  }
  return undefined;
}

/** Maestro's parser lets a quoted string go on at any indentation. Indenting it keeps its value, and every line's number. */
function indentStrings(source: UserText): { repaired: UserText; lastLine: number } {
  let { text } = source;
  let end = 0;
  for (let repairs = 0; repairs < MAX_REPAIRS; repairs++) {
    const cut = findCutString(text);
    if (!cut) break;
    const { start, spelled } = cut;
    const indented = spelled.replaceAll("\n", `\n${" ".repeat(start - text.lastIndexOf("\n", start))}`);
    text = text.slice(0, start) + indented + text.slice(start + spelled.length);
    end = start + indented.length;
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
    const { repaired, lastLine } = indentStrings(source);
    try {
      return parse(repaired);
    } catch (error) {
      // A quote that is really missing swallows the text up to the next one, and the trouble shows right there.
      const isElsewhere = error instanceof InvalidFileError && (error.mistakes[0]?.line ?? 0) > lastLine;
      throw isElsewhere ? error : asWritten;
    }
  }
}
