import { isRecord } from "../../../protocol/envelope.js";

/** Control characters, which a terminal obeys, and the marks that break a line or reorder its text. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: finding them is the point
const UNSAFE = /[\u0000-\u001f\u007f-\u009f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g;

function escapeCharacter(character: string): string {
  if (character === "\n") return "\\n";
  if (character === "\t") return "\\t";
  if (character === "\r") return "\\r";
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

/** Text from an app or a device, as one line that a terminal only displays. */
export function safeLine(text: string): string {
  return text.replace(UNSAFE, escapeCharacter);
}

/** As `safeLine`, keeping line feeds and tabs. */
export function safeText(text: string): string {
  return text.replace(UNSAFE, (found) => (found === "\n" || found === "\t" ? found : escapeCharacter(found)));
}

/** JSON that is also safe on a terminal: JSON.stringify leaves C1 controls as they are, and the escapes mean the same. */
export function toJson(value: unknown, indent?: number): string {
  return safeText(JSON.stringify(value ?? null, undefined, indent));
}

/** How many cells of a terminal the text takes. */
export function widthOf(text: string): number {
  if (/^[ -~]*$/.test(text)) return text.length;
  // Built here, since Unicode classes take long enough to compile to show in the CLI's start.
  const wide = new RegExp(WIDE, "u");
  let width = 0;
  for (const { segment } of new Intl.Segmenter().segment(text)) width += wide.test(segment) ? 2 : 1;
  return width;
}
const WIDE = String.raw`\p{Emoji_Presentation}|\ufe0f|[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff00-\uff60\uffe0-\uffe6\u{20000}-\u{3fffd}]`;

function cellOf(value: unknown): string {
  if (value === undefined || value === null || value === "") return "-";
  return safeLine(typeof value === "object" ? JSON.stringify(value) : String(value));
}

/** Each column's heading, and its value in a row. */
export type Columns<Row> = Record<string, (row: Row) => unknown>;

/** Aligned columns under their headings. A column that is empty in every row is left out. */
export function table<Row>(rows: readonly Row[], columns: Columns<Row>): string {
  const filled = Object.entries(columns)
    .map(([heading, value]) => [heading.toUpperCase(), ...rows.map((row) => cellOf(value(row)))])
    .filter((cells) => cells.some((cell, index) => index > 0 && cell !== "-"));
  const padded = filled.map((cells, column) => {
    if (column === filled.length - 1) return cells;
    const width = cells.reduce((widest, cell) => Math.max(widest, widthOf(cell)), 0);
    return cells.map((cell) => cell + " ".repeat(width - widthOf(cell)));
  });
  return (padded[0] ?? []).map((_, line) => padded.map((cells) => cells[line]).join("  ")).join("\n");
}

/** One `name: value` line for each field that has a value, with nested objects indented. */
export function fields(record: object, indent = ""): string {
  return Object.entries(record)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) =>
      isRecord(value) && Object.keys(value).length > 0
        ? `${indent}${safeLine(name)}:\n${fields(value, `${indent}  `)}`
        : `${indent}${safeLine(name)}: ${cellOf(value)}`,
    )
    .join("\n");
}

/** Such as 850ms, 12s, 5m or 2h. */
export function formatDuration(ms: number): string {
  if (ms < 1000) return `${Math.round(ms)}ms`;
  if (ms < 120_000) return `${Math.round(ms / 1000)}s`;
  return ms < 7_200_000 ? `${Math.round(ms / 60_000)}m` : `${Math.round(ms / 3_600_000)}h`;
}

export { formatBytes } from "../../../host/words.js";

/** A tool's result for people: its message and the screen that followed, or else its fields. */
export function describeResult(result: object): string {
  const { success: _success, attachments: _attachments, ...rest } = result as Record<string, unknown>;
  const said = [rest.message, rest.warning, rest.outline, rest.diff].filter((part) => typeof part === "string");
  return said.length > 0 ? said.join("\n") : fields(rest);
}

/** What a result's `trouble` has from the crash report. Empty when it has nothing. */
export function describeCrash({ reason, frames }: Record<string, unknown>): string {
  const stack = Array.isArray(frames) ? frames.map((frame) => `  at ${safeLine(String(frame))}`) : [];
  return [...(typeof reason === "string" ? [`crash: ${safeLine(reason)}`] : []), ...stack].join("\n");
}
