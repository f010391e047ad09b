import { useEffect, useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { counted } from "../../../../../host/words.js";
import type { LogEntry, LogLevel } from "../../../../../protocol/models/diagnostics.js";
import { contains, Search } from "../../../shared/page/search.js";
import type { LogMessage } from "../../wire.js";
import { can, type Device, isReady } from "../devices.js";
import { readStream } from "../stream.js";
import { Button, Notice } from "../ui/parts.js";
import { clockTime } from "../words.js";

const LEVELS: Record<LogLevel, string> = {
  verbose: "All levels",
  debug: "Debug and up",
  info: "Info and up",
  warn: "Warnings and up",
  error: "Errors and up",
  fatal: "Fatal only",
};
const MAX_KEPT = 5000;
const MAX_SHOWN = 500;
const MAX_LINE = 4000;
/** A busy log is drawn this often. */
const BATCH_MS = 150;

interface Lines {
  entries: (LogEntry & { id: number })[];
  missed: number;
  isListening?: boolean;
  problem?: string;
}

export interface Log extends Lines {
  appId: string;
  setAppId(appId: string): void;
  clear(): void;
}

/** Follows the log from when its tab is first opened, so that looking at another tab loses nothing. */
export function useLog(device: Device, isShown: boolean): Log {
  const [lines, setLines] = useState<Lines>({ entries: [], missed: 0 });
  const [appId, setAppId] = useState("");
  const wasShown = useRef(false);
  const lastId = useRef(0);
  wasShown.current ||= isShown;
  const { deviceId } = device;
  const isOn = wasShown.current && isReady(device) && can(device, "followLogs");
  useEffect(() => setLines({ entries: [], missed: 0 }), [appId]);
  useEffect(() => {
    if (!isOn) return;
    return readStream(
      "log",
      { deviceId, appId },
      {
        message(data, acknowledge) {
          const { entries, missed, isFirst } = data as LogMessage;
          const fresh = entries.map((each) => ({
            ...each,
            message: each.message.slice(0, MAX_LINE),
            id: ++lastId.current,
          }));
          setLines((last) => ({
            entries: [...(isFirst ? [] : last.entries), ...fresh].slice(-MAX_KEPT),
            missed: last.missed + missed,
            isListening: true,
          }));
          setTimeout(acknowledge, BATCH_MS);
        },
        broke: ({ error }) => setLines((last) => ({ ...last, problem: error })),
      },
    );
  }, [deviceId, appId, isOn]);
  return { ...lines, appId, setAppId, clear: () => setLines((last) => ({ ...last, entries: [], missed: 0 })) };
}

export function Logs({ device, log }: { device: Device; log: Log }) {
  const [sought, setSought] = useState("");
  const [least, setLeast] = useState("verbose");
  const [paused, setPaused] = useState<Log["entries"] | null>(null);
  const list = useRef<HTMLOListElement>(null);
  const isAtEnd = useRef(true);
  const entries = paused ?? log.entries;
  const shown = useMemo(() => {
    const levels = Object.keys(LEVELS).slice(Object.keys(LEVELS).indexOf(least));
    const fits = ({ level, tag, process, message }: LogEntry) =>
      levels.includes(level) && contains(sought, tag, process, message);
    return entries.filter(fits).slice(-MAX_SHOWN);
  }, [entries, least, sought]);
  useLayoutEffect(() => {
    if (isAtEnd.current) list.current?.scrollTo(0, list.current.scrollHeight);
  }, [shown]);

  if (entries.length === 0 && !(isReady(device) && can(device, "followLogs"))) {
    return <Notice icon="lines" title="This device's log cannot be followed now" />;
  }
  const follow = () => {
    const { scrollHeight = 0, scrollTop = 0, clientHeight = 0 } = list.current ?? {};
    isAtEnd.current = scrollHeight - scrollTop - clientHeight < 24;
  };
  const emptiness = entries.length > 0 ? "No line matches" : log.isListening ? "Listening for new lines" : "";
  return (
    <>
      <div class="filters">
        <Search label="Filter lines" value={sought} onChange={setSought} />
        <input
          class="app-id"
          placeholder="App id"
          aria-label="Only this app's lines"
          defaultValue={log.appId}
          onChange={(event) => log.setAppId(event.currentTarget.value.trim())}
        />
        <select aria-label="Level" value={least} onChange={(event) => setLeast(event.currentTarget.value)}>
          {Object.entries(LEVELS).map(([level, label]) => (
            <option key={level} value={level}>
              {label}
            </option>
          ))}
        </select>
        <Button
          look="icon"
          icon="pause"
          label="Pause"
          pressed={!!paused}
          onPress={() => setPaused(paused ? null : entries)}
        />
        <Button look="icon" icon="close" label="Clear" disabled={!!paused} onPress={log.clear} />
      </div>
      {log.problem && <p class="problem">{log.problem}</p>}
      {log.missed > 0 && (
        <p class="remark">{counted(log.missed, "line")} came too fast to show. Name an app to get fewer.</p>
      )}
      {!log.isListening && !log.problem && <div class="loading" />}
      {shown.length === 0 && emptiness && <Notice icon="lines" title={emptiness} />}
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: the keyboard must be able to scroll it */}
      <ol ref={list} class="rows log" aria-label="Log" tabIndex={0} onScroll={follow}>
        {shown.map(({ id, time, level, tag, process, message }) => (
          <li key={id} class={`level-${level}`}>
            <time>{clockTime(time)}</time>
            <abbr title={level}>{level[0]}</abbr>
            <span>
              <b>{tag ?? process}</b> {message}
            </span>
          </li>
        ))}
      </ol>
    </>
  );
}
