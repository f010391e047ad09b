import { useMemo, useState } from "preact/hooks";
import type { StepPlace } from "../../../../protocol/plan.js";
import type { RecordedCall, Source } from "../../../../protocol/plan-history.js";
import type { Model } from "./model.js";
import { statusOf } from "./outcomes.js";
import { Empty, useFollowing } from "./parts.js";
import "./source.css";

/** Of a long file, this many lines are shown either side of the step. */
const REACH = 500;

function sourcesOf({ history, captures }: Model, { run }: RecordedCall): Source[] | undefined {
  return captures[history.sources?.find((each) => each.run === run)?.capture ?? ""]?.sources;
}

/** The last line of the step that begins on a line, which is the last one that is indented further. Both from 1. */
function lastLineOf(lines: readonly string[], first: number): number {
  const indent = (line = "") => line.search(/\S/);
  const own = indent(lines[first - 1]);
  let last = first;
  for (let at = first; at < lines.length && (indent(lines[at]) > own || indent(lines[at]) < 0); at++) {
    if (indent(lines[at]) >= 0) last = at + 1;
  }
  return last;
}

function Listing({ text, line, status }: { text: string; line: number; status: string }) {
  const lines = useMemo(() => text.trimEnd().split("\n"), [text]);
  const list = useFollowing<HTMLOListElement>(`${line} ${text.length}`, { centered: true });
  const [from, last] = [Math.max(0, line - REACH), lastLineOf(lines, line)];
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, and holds nothing else that takes the focus
    <ol class={`scroll ${status}`} aria-label="Lines" tabIndex={0} ref={list}>
      {lines.slice(from, line + REACH).map((each, at) => {
        const number = from + at + 1;
        return (
          <li key={number} class={number >= line && number <= last ? "own" : undefined} aria-current={number === line}>
            <span class="faint">{number}</span>
            <span>{each}</span>
          </li>
        );
      })}
    </ol>
  );
}

/** The file that a call's step was written in, at its line. For an included step, the includes that led there too. */
export function SourcePane({ model, call }: { model: Model; call: RecordedCall }) {
  const [chosen, choose] = useState<{ call: RecordedCall; place: StepPlace }>();
  if (!model.history.sources?.length) return null;
  const { step } = call;
  const sources = sourcesOf(model, call);
  const sourceAt = ({ file }: StepPlace) => sources?.find((each) => file === undefined || each.file === file);
  const place = chosen?.call === call ? chosen.place : step;
  const source = place && sourceAt(place);
  const absence =
    step?.line === undefined
      ? "This call is no step of a file."
      : source
        ? "This file is too long to keep."
        : "This step's file is no longer kept.";
  return (
    <section class="source" aria-label="Source">
      <div class="bar-row">
        <h3>Source</h3>
        {(step?.line === undefined ? [] : [...(step.includedFrom ?? []), step]).map((each, at) => {
          const file = sourceAt(each)?.file ?? each.file ?? "";
          return (
            <button
              key={at}
              type="button"
              title={file}
              aria-pressed={each === place}
              onClick={() => choose({ call, place: each })}
            >
              {file.split("/").at(-1)}:{each.line}
            </button>
          );
        })}
      </div>
      {source?.text !== undefined && place?.line !== undefined ? (
        <Listing text={source.text} line={place.line} status={statusOf(call)} />
      ) : (
        <Empty>{absence}</Empty>
      )}
    </section>
  );
}
