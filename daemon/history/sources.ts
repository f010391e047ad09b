import { PLACEHOLDER } from "../../protocol/placeholders.js";
import type { GivenSource, Source } from "../../protocol/plan-history.js";
import { shareTurn } from "../runtime/turns.js";
import type { OpenHistory } from "./histories.js";
import { MASK } from "./secrets.js";

/** In characters, for all the files of one run. A file that does not fit is left out. */
const MAX_LENGTH = 512 * 1024;
const KEPT_RUNS = 20;
/** A short secret is found only as a whole text: so in a value to the end of its line, and in one inside brackets. */
const SHORT_VALUES = [/(?<=[:-] {1,80})\S.{0,2}?(?=\s*$|\s+#)/gu, /(?<=[:,[] {0,80})[^\s,][^,]{0,2}?(?= *[,}\]])/gu];

/** Whether a scalar, as it is spelled, tells no more than the history's calls do. */
function isHarmless(spelled: string, typedOpenly: ReadonlySet<string>): boolean {
  const text = spelled.replace(/^(["'])(.*)\1$/s, "$2");
  const [first = "", ...others] = text.replace(PLACEHOLDER, "\0").split("\0");
  if (others.length === 0) return typedOpenly.has(text);
  const isPartOf = (typed: string) => typed.startsWith(first) && others.every((piece) => typed.includes(piece));
  return isPartOf("") || [...typedOpenly].some(isPartOf);
}

/** A password that the run never came to type is known to nobody, so all text for typing is masked until it is cleared. */
function maskTyped({ text, typed = [] }: GivenSource, typedOpenly: ReadonlySet<string>): string {
  let masked = "";
  let done = 0;
  for (const { start, end } of typed.toSorted((a, b) => a.start - b.start)) {
    const spelled = text.slice(Math.max(start, done), end);
    if (spelled === "" || isHarmless(spelled, typedOpenly)) continue;
    // The line breaks stay, so that each step keeps its line.
    masked += text.slice(done, start) + MASK + spelled.replace(/[^\n]/g, "");
    done = end;
  }
  return masked + text.slice(done);
}

/** Keeps the files of the run that has just ended with its trace, without their passwords. */
export async function keepSources(history: OpenHistory, given: readonly GivenSource[]): Promise<void> {
  const { summary, secrets, typedOpenly, captureFiles, run } = history;
  if (!summary.traced) return;
  const sources: Source[] = [];
  let room = MAX_LENGTH;
  for (const source of given) {
    const fits = source.text.length <= room;
    if (fits) room -= source.text.length;
    const lines = fits ? maskTyped(source, typedOpenly).split("\n") : [];
    for (const [at, line] of secrets.isEmpty ? [] : lines.entries()) {
      await shareTurn();
      lines[at] = SHORT_VALUES.reduce(
        (rest, value) => rest.replace(value, (text) => secrets.mask(text)),
        secrets.mask(line),
      );
    }
    sources.push({ file: source.file, text: fits ? lines.join("\n") : undefined });
  }
  const capture = await captureFiles.add(async () => ({ sources })).catch(() => undefined);
  if (capture) summary.sources = [...(summary.sources ?? []), { run, capture }].slice(-KEPT_RUNS);
}
