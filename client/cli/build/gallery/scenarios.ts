import { InvalidFileError, type Mistake, readUserText, type UserSource } from "../../../../host/user-files/index.js";

export interface Scenario {
  name: string;
  link: string;
}

const MAX_SCENARIOS = 1000;
/** The first bar that a link follows: a name may hold a bar, and so may a link's query. */
const DIVIDER = /\|\s*(?=[a-z][a-z\d+.-]*:)/i;
const FORM = "Write name|link, such as Cart|shop://cart.";

/** Text pasted from a web page or a chat brings zero-width spaces along. */
const trim = (text: string) => text.replaceAll("\u200b", "").trim();

type Fault = Pick<Mistake, "column" | "cause">;

function parseLine(text: string): Scenario | Fault {
  const divider = DIVIDER.exec(text);
  if (!divider) {
    const bar = text.lastIndexOf("|");
    if (bar === -1) return { column: 1, cause: `there is no | on this line. ${FORM}` };
    return { column: bar + 2, cause: `no link with a scheme follows the |. ${FORM}` };
  }
  const start = divider.index + divider[0].length;
  const name = trim(text.slice(0, divider.index)).normalize();
  const link = trim(text.slice(start));
  if (name === "") return { column: 1, cause: `there is no name before the |. ${FORM}` };
  const extra = link.search(/(?<=^[^?#]*)\||\|$/);
  if (extra !== -1) {
    return { column: start + extra + 1, cause: "there is another | after the link. Remove it, or write it as %7C." };
  }
  const gap = link.search(/[\s\p{Cc}]/u);
  if (gap === -1) return { name, link };
  const cause = "the link holds a space. Write it as %20, and put comments on lines of their own.";
  return { column: start + gap + 1, cause };
}

/** Lines of `name|deep link`. Blank lines, and those that begin with `#`, are skipped. */
export async function readScenarios(source: UserSource): Promise<Scenario[]> {
  const file = await readUserText(source, { allowPipe: true, maxBytes: 1024 * 1024 });
  const scenarios: Scenario[] = [];
  const mistakes: Mistake[] = [];
  const lineOfName = new Map<string, number>();
  for (const [index, text] of file.text.split("\n").entries()) {
    if (/^(#|$)/.test(trim(text))) continue;
    const at = { file: file.name, line: index + 1, column: 1, key: "" };
    const parsed = parseLine(text);
    if ("cause" in parsed) mistakes.push({ ...at, ...parsed });
    else if (lineOfName.has(parsed.name)) {
      const cause = `line ${lineOfName.get(parsed.name)} is also named ${JSON.stringify(parsed.name)}. Rename one.`;
      mistakes.push({ ...at, cause });
    } else {
      lineOfName.set(parsed.name, at.line);
      scenarios.push(parsed);
    }
  }
  if (mistakes.length > 0) throw new InvalidFileError(mistakes);
  if (scenarios.length === 0) throw file.errorAt(0, `there are no scenarios. ${FORM}`);
  if (scenarios.length > MAX_SCENARIOS)
    throw file.errorAt(0, `there are over ${MAX_SCENARIOS} scenarios. Split the file.`);
  return scenarios;
}
