import { HandsetError } from "../../../../protocol/errors.js";
import type { LogLevel } from "../../../../protocol/models/diagnostics.js";
import type { Context } from "../../../runtime/context.js";
import { sh } from "../adb/command.js";
import { commandFailed, type DeviceLink, excerpt } from "../adb/link.js";

/** By Android's priority, from 2. */
const LEVELS: LogLevel[] = ["verbose", "debug", "info", "warn", "error", "fatal"];
const HEADER_BYTES = { least: 24, withUid: 28, most: 64 };

export interface LogRecord {
  /** Epoch milliseconds on the device's clock. */
  time: number;
  /** The same in nanoseconds, which tells records apart. */
  stamp: bigint;
  pid: number;
  uid?: number;
  level: LogLevel;
  tag: string;
  message: string;
}

/** liblog's `logger_entry`, then a priority byte, a tag and a message, each text ended by NUL. */
function parseRecord(header: Buffer, payload: Buffer): LogRecord {
  const [seconds, nanoseconds] = [header.readUInt32LE(12), header.readUInt32LE(16)];
  const [tag = "", message = ""] = payload.toString("utf8", 1).split("\0");
  return {
    time: seconds * 1000 + Math.floor(nanoseconds / 1e6),
    stamp: BigInt(seconds) * 1_000_000_000n + BigInt(nanoseconds),
    pid: header.readInt32LE(4),
    uid: header.length >= HEADER_BYTES.withUid ? header.readUInt32LE(24) : undefined,
    level: LEVELS[Math.max(0, (payload[0] ?? 0) - 2)] ?? "fatal",
    tag,
    message: message.replace(/\n+$/, ""),
  };
}

/** Reads `logcat -B`. Its text forms lose the year, the zone or the uid, and cut a message at each line break. */
export async function* parseRecords(source: AsyncIterable<Buffer>): AsyncGenerator<LogRecord> {
  let unread: Buffer = Buffer.alloc(0);
  for await (const chunk of source) {
    unread = unread.length > 0 ? Buffer.concat([unread, chunk]) : chunk;
    while (unread.length >= 4) {
      const headerBytes = unread.readUInt16LE(2);
      if (headerBytes < HEADER_BYTES.least || headerBytes > HEADER_BYTES.most) {
        const message = `logcat wrote something other than log records (${excerpt(unread.toString("utf8", 0, 200))}). Try it in \`handset shell\`.`;
        throw new HandsetError("action_failed", message);
      }
      const end = headerBytes + unread.readUInt16LE(0);
      if (unread.length < end) break;
      yield parseRecord(unread.subarray(0, headerBytes), unread.subarray(headerBytes, end));
      unread = unread.subarray(end);
    }
  }
}

/** The main, system and crash buffers, or only the last. `since` is in epoch milliseconds. */
export function logcat(
  link: DeviceLink,
  { follow, since, crashes }: { follow?: boolean; since?: number; crashes?: boolean },
  ctx: Context,
): AsyncGenerator<LogRecord> {
  const options = [
    follow ? [] : "-d",
    crashes ? ["-b", "crash"] : [],
    // Without its fraction the number would be a count of lines. logd leaves out a record of exactly that time.
    since && since > 1 ? ["-T", ((since - 1) / 1000).toFixed(3)] : [],
  ];
  return parseRecords(link.stream(sh`exec logcat -B ${options}`, (result) => commandFailed("logcat", result), ctx));
}
