// Maestro's integration cases are Kotlin, not data. Most use so little of the language that a few rewrites make
// JavaScript of them, which then runs against the stand-ins of `case-scope.ts`.

export interface KotlinCase {
  name: string;
  body: string;
}

const STRING_OR_COMMENT = /"(?:[^"\\\n]|\\.)*"|\/\/.*|\/\*[\s\S]*?\*\//g;

/** The index after the bracket that closes the one at `open`. */
function endOfBlock(code: string, open: number): number {
  const blank = code.replace(STRING_OR_COMMENT, (text) => " ".repeat(text.length));
  let depth = 0;
  for (let at = open; at < blank.length; at++) {
    if (blank[at] === "{") depth++;
    if (blank[at] === "}" && --depth === 0) return at + 1;
  }
  throw new Error("a block is not closed");
}

export function casesIn(source: string): KotlinCase[] {
  return source
    .split(/^ *@Test\b/m)
    .slice(1)
    .map((part) => {
      const [opening = "", name = ""] = /^[\s\S]*?fun `([^`]+)`\(\)[^{]*/.exec(part) ?? [];
      const body = part.slice(opening.length + 1, endOfBlock(part, opening.length) - 1);
      return { name, body: body.replace(STRING_OR_COMMENT, (text) => (text.startsWith('"') ? text : "")) };
    });
}

/** Rewrites each block that `opening` introduces, innermost last. */
function rewriteBlocks(code: string, opening: RegExp, rewrite: (inner: string, match: RegExpExecArray) => string) {
  const match = opening.exec(code);
  if (!match) return code;
  const open = match.index + match[0].length - 1;
  const end = endOfBlock(code, open);
  const inner = rewriteBlocks(code.slice(open + 1, end - 1), opening, rewrite);
  return code.slice(0, match.index) + rewrite(inner, match) + rewriteBlocks(code.slice(end), opening, rewrite);
}

export function toJavaScript(kotlin: string): string {
  const strings: string[] = [];
  let code = kotlin.replace(STRING_OR_COMMENT, (text) => {
    const template = text
      .slice(1, -1)
      .replaceAll("`", "\\`")
      .replace(/(?<!\\)\$(\w+)/g, "$${$1}");
    return `STRING${strings.push(`\`${template}\``) - 1}`;
  });
  code = code
    .replace(/\.translate\(y = /g, ".translate(0, ")
    .replace(/(?<=[(,]\s*)\w+ = /g, "")
    .replace(/(STRING\d+) to /g, "$1, ")
    .replace(/\bval driver = driver\b/, "driver")
    .replace(/\bdriver \{\s*\}\.deviceInfo/g, "driver.deviceInfo")
    .replace(/\bval /g, "var ")
    .replace(/mutableListOf<\w+>\(\)/g, "[]")
    .replace(/([\w.]+)\?\.not\(\)/g, "!$1")
    .replace(/String\(CharArray\((\d+)\)\)/g, '"x".repeat($1)');
  code = rewriteBlocks(code, /\bonClick = \{/, (inner) => {
    const [, name = "_", rest = inner] = /^\s*(\w+) ->([\s\S]*)/.exec(inner) ?? [];
    return `onClick = (${name}) => {${rest}}`;
  });
  code = rewriteBlocks(code, /\b(driver|element) \{/, (inner, [, kind]) => {
    return `${kind === "driver" ? "layOut" : "element"}((it) => { with (it) {${inner}} });`;
  });
  code = rewriteBlocks(code, /(readCommands\([^)]*)\) \{/, (inner, [, call]) => `${call}, ${inner});`);
  return code.replace(/STRING(\d+)/g, (_, at) => strings[at]);
}

/** What comes before the run of the flow, the run, and what comes after it. */
export function partsOf(body: string) {
  const start = /assertThrows<[\w.]+> \{|Maestro\(driver\)\.use \{/.exec(body);
  if (!start) return undefined;
  const end = endOfBlock(body, start.index + start[0].length - 1);
  return { given: body.slice(0, start.index), when: body.slice(start.index, end), checks: body.slice(end) };
}
