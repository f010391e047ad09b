import { basename } from "node:path";
import type { LogEntry, LogLevel } from "../../../../protocol/models/diagnostics.js";
import { parseAppleTime } from "../shared/apple-time.js";
import { isDictionary } from "../shared/plists.js";

/** The unified log has no warnings. `Default` is what NSLog and a plain os_log write. */
const LEVELS = new Map<unknown, LogLevel>([
  ["Debug", "debug"],
  ["Error", "error"],
  ["Fault", "fatal"],
]);

/** One line of `log --style ndjson`. Undefined for its banners, its closing count, and events with no message. */
export function parseLogLine(line: string): { entry: LogEntry; imagePath: string } | undefined {
  if (!line.startsWith("{")) return undefined;
  let event: unknown;
  try {
    event = JSON.parse(line);
  } catch {
    return undefined;
  }
  if (!isDictionary(event)) return undefined;
  const { eventMessage: message, processImagePath, processID } = event;
  const time = parseAppleTime(event.timestamp);
  if (time === undefined || typeof message !== "string" || event.eventType === "activityCreateEvent") return undefined;
  const imagePath = typeof processImagePath === "string" ? processImagePath : "";
  const entry = {
    time,
    level: LEVELS.get(event.messageType) ?? "info",
    message,
    tag: [event.subsystem, event.category].filter(Boolean).join(":") || undefined,
    process: basename(imagePath) || undefined,
    pid: typeof processID === "number" ? processID : undefined,
  };
  return { entry, imagePath };
}
