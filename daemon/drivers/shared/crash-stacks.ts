import { isRecord, tryParseJson } from "../../../protocol/envelope.js";

/** What a crash report's text says beyond its summary. */
export interface CrashStack {
  /** Such as an exception's message, or its root cause. */
  detail?: string;
  /** Innermost first. */
  frames: string[];
}

const recordOf = (value: unknown) => (isRecord(value) ? value : {});
const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);

/** Apple's .ips: a line of JSON, then the report. An uncaught exception's own stack says more than the abort's. */
function fromIps(text: string): CrashStack | undefined {
  const body = text.startsWith("{") ? tryParseJson(text.slice(text.indexOf("\n"))) : undefined;
  if (!isRecord(body)) return undefined;
  const crashed = listOf(body.threads)
    .map(recordOf)
    .find(({ triggered }, index) => triggered === true || index === body.faultingThread);
  const frames = listOf(body.lastExceptionBacktrace ?? crashed?.frames).map((frame) => {
    const { symbol, imageIndex, imageOffset, sourceFile, sourceLine } = recordOf(frame);
    const image = recordOf(listOf(body.usedImages)[Number(imageIndex)]).name ?? "???";
    const place = sourceFile ? ` (${sourceFile}${sourceLine ? `:${sourceLine}` : ""})` : "";
    return `${image} ${symbol ?? `+ ${imageOffset}`}${place}`;
  });
  const notes = Object.values(recordOf(body.asi)).flatMap(listOf).map(String);
  const said = [
    recordOf(body.exceptionReason).composed_message,
    ...notes.filter((note) => !/^CoreSimulator /.test(note)),
  ];
  return { detail: said.filter(Boolean).join("; ") || undefined, frames };
}

const capturesOf = (text: string, pattern: RegExp) => [...text.matchAll(pattern)].map(([, found = ""]) => found.trim());

/** Apple's reports before macOS 12. */
function fromAppleText(text: string): CrashStack | undefined {
  const [, stack] = /^Thread \d+ Crashed:.*\n((?:\d+ .*\n?)+)/m.exec(text) ?? [];
  const frames = capturesOf(stack ?? "", /^\d+ +(.*)$/gm).map((frame) => frame.replace(/\s+0x[\da-f]+ /, " "));
  return stack === undefined ? undefined : { frames };
}

/** Android wraps an app's exception in its own, so the last cause is the one that names the app's line. */
function fromJava(text: string): CrashStack | undefined {
  const [outermost = "", ...causes] = text.split(/^(?=Caused by: )/m);
  const root = causes.at(-1);
  const frames = capturesOf(root ?? outermost, /^\tat (.*)$/gm);
  return frames.length > 0 || root ? { detail: root?.split("\n", 1)[0], frames } : undefined;
}

/** The `backtrace:` of Android's native crashes. */
function fromTombstone(text: string): CrashStack {
  return { frames: capturesOf(text, /^ +#\d+ pc [\da-f]+ +(.*?)(?: \(BuildId: \w+\))?$/gm) };
}

/** Reads a report in any of the forms that devices write. One that has no stack gives no frames. */
export function crashStackIn(report: string): CrashStack {
  return fromIps(report) ?? fromAppleText(report) ?? fromJava(report) ?? fromTombstone(report);
}
