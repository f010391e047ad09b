import { useState } from "preact/hooks";
import { formatMs } from "../../../../host/words.js";
import type { RecordedCall } from "../../../../protocol/plan-history.js";
import { contains, Search } from "../../shared/page/search.js";
import { nameOf } from "../words.js";
import { ComparisonPane } from "./comparison.js";
import type { Model } from "./model.js";
import { Empty, Facts, useFollowing } from "./parts.js";
import { Verdict } from "./verdict.js";

interface Props {
  model: Model;
  call: RecordedCall;
}

const GRAVE = ["warn", "error", "fatal"];

const since = (time: number, { start }: Model) =>
  `${time < start ? "-" : ""}${(Math.abs(time - start) / 1000).toFixed(2)}s`;

export function CallPanel({ model, call }: Props) {
  const { tool, step, waits = [], warnings = [], target, touches } = call;
  const device = model.history.devices.find(({ deviceId }) => deviceId === call.deviceId);
  const { role, text, label, id, bounds } = target ?? {};
  return (
    <div class="scroll padded">
      <h2>
        {step?.index !== undefined && <span class="faint">Step {step.index + 1} </span>}
        {step?.label ?? nameOf(call)}
      </h2>
      <Verdict call={call} />
      <ComparisonPane comparison={model.captures[call.evidence ?? ""]?.comparison} />
      {warnings.length > 0 && (
        <section>
          <h3>Warnings</h3>
          {warnings.map((warning) => (
            <p key={warning}>{warning}</p>
          ))}
        </section>
      )}
      <Facts title="Arguments" facts={call.args} />
      {waits.length > 0 && (
        <section>
          <h3>Waits</h3>
          <dl>
            {waits.map((wait, at) => (
              <div key={at}>
                <dt>after {formatMs(wait.atMs)}</dt>
                <dd>
                  {wait.text} {wait.times > 1 && <span class="count">× {wait.times}</span>}
                </dd>
              </div>
            ))}
          </dl>
        </section>
      )}
      <Facts
        title="Target"
        facts={{
          ...{ role, text, label, id },
          bounds,
          touch: touches?.map((path) => path.map(({ x, y }) => `${x},${y}`).join(" → ")).join("; "),
        }}
      />
      <Facts
        title="Call"
        facts={{
          tool,
          started: `${new Date(call.startedAt).toLocaleTimeString()}, at ${since(call.startedAt, model)}`,
          took: formatMs(call.durationMs),
          device: `${device?.name ?? ""} (${call.deviceId})`,
          lock: step?.lock,
        }}
      />
    </div>
  );
}

export function LogsPanel({ model, call }: Props) {
  const [query, setQuery] = useState("");
  const [onlyGrave, setOnlyGrave] = useState(false);
  const list = useFollowing<HTMLOListElement>(call);
  const problems = model.captures[call.evidence ?? ""]?.problems?.join(" ");
  if (model.logs.length === 0) {
    const hasLooked = model.calls.some(({ evidence = "" }) => model.captures[evidence]);
    return (
      <Empty>{problems || (hasLooked ? "The app logged nothing." : "Logs are kept when a traced call fails.")}</Empty>
    );
  }
  const shown = model.logs.filter(
    ({ level, tag, message }) => (!onlyGrave || GRAVE.includes(level)) && contains(query, tag, message),
  );
  // An app answers an action after the call has ended, so a step has the logs up to the next one's start.
  const next = model.calls.find(({ startedAt, deviceId }) => deviceId === call.deviceId && startedAt > call.startedAt);
  const isDuring = (time: number) => time >= call.startedAt && time < (next?.startedAt ?? Number.POSITIVE_INFINITY);
  const anchor = shown.find(({ time }) => time >= call.startedAt) ?? shown.at(-1);
  return (
    <>
      <div class="bar-row">
        <Search label="Filter logs" value={query} onChange={setQuery} />
        <label>
          <input type="checkbox" checked={onlyGrave} onChange={() => setOnlyGrave(!onlyGrave)} /> Warnings and up
        </label>
      </div>
      {problems && <p class="notice">{problems}</p>}
      <ol class="logs scroll" aria-label="Logs" ref={list}>
        {shown.map((entry, at) => (
          <li key={at} class={`${entry.level} ${isDuring(entry.time) ? "during" : ""}`} aria-current={entry === anchor}>
            <span class="faint">{since(entry.time, model)}</span>
            <abbr title={entry.level}>{entry.level.charAt(0).toUpperCase()}</abbr>
            <span>
              {entry.tag && <span class="faint">{entry.tag} </span>}
              {entry.message}
            </span>
          </li>
        ))}
      </ol>
    </>
  );
}

export function CrashesPanel({ model }: Props) {
  if (model.crashes.length === 0) return <Empty>No crash report was found.</Empty>;
  return (
    <div class="scroll padded">
      {model.crashes.map(({ name, summary, appId, process, time, report }, at) => (
        <details key={at} open={at === 0}>
          <summary>
            <strong class="bad">{summary ?? name}</strong>{" "}
            <span class="faint">
              {appId ?? process}, at {since(time, model)}
            </span>
          </summary>
          <pre>{report}</pre>
        </details>
      ))}
    </div>
  );
}
