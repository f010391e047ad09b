import { type FileHandle, open, stat } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { LineSplitter } from "../../../host/socket/lines.js";
import { isRecord, tryParseJson } from "../../../protocol/envelope.js";
import { errnoOf } from "../../../protocol/errors.js";

const CHUNK_BYTES = 64 * 1024;
const MAX_LINE_BYTES = 1024 * 1024;
const FOLLOW_POLL_MS = 200;
const PINO_LEVELS: Record<string, string> = {
  10: "trace",
  20: "debug",
  30: "info",
  40: "warn",
  50: "error",
  60: "fatal",
};

function openIfThere(path: string): Promise<FileHandle | undefined> {
  return open(path).catch((error: unknown) => {
    if (errnoOf(error) === "ENOENT") return undefined;
    throw error;
  });
}

/** Reads a file's whole lines, and on each later call those that have been added. */
class Tail {
  readonly #lines: string[] = [];
  readonly #keep = (bytes: Buffer) => this.#lines.push(bytes.toString());
  readonly #splitter = new LineSplitter(MAX_LINE_BYTES, { line: this.#keep, overflow: this.#keep });

  constructor(readonly file: FileHandle) {}

  async *read(): AsyncGenerator<string> {
    for (;;) {
      const { buffer, bytesRead } = await this.file.read({ buffer: Buffer.allocUnsafe(CHUNK_BYTES) });
      if (bytesRead === 0) return;
      this.#splitter.push(buffer.subarray(0, bytesRead));
      yield* this.#lines.splice(0);
    }
  }

  async last(count: number): Promise<string[]> {
    const lines: string[] = [];
    for await (const line of this.read()) if (lines.push(line) > 2 * count) lines.splice(0, lines.length - count);
    return lines.slice(Math.max(lines.length - count, 0));
  }
}

async function openTail(path: string): Promise<Tail | undefined> {
  const file = await openIfThere(path);
  return file && new Tail(file);
}

/** The last `count` lines of a log and its rotated files; with `follow`, then each new one until that aborts. */
export async function* readLog(path: string, count: number, follow?: AbortSignal): AsyncGenerator<string> {
  let tail = await openTail(path);
  try {
    let lines = (await tail?.last(count)) ?? [];
    for (let age = 1; lines.length < count; age++) {
      const older = await openTail(`${path}.${age}`);
      if (!older) break;
      lines = [...(await older.last(count - lines.length).finally(() => older.file.close())), ...lines];
    }
    yield* lines;

    while (follow && !follow.aborted) {
      // Looked at before the last read, so that nothing written just before a rotation is missed.
      const [atPath, held] = await Promise.all([stat(path).catch(() => undefined), tail?.file.stat()]);
      if (tail) yield* tail.read();
      if (atPath && atPath.ino !== held?.ino) {
        await tail?.file.close();
        tail = await openTail(path);
      } else await sleep(FOLLOW_POLL_MS);
    }
  } finally {
    await tail?.file.close();
  }
}

/** One of pino's lines for people: time, level, message, the other fields, and an error's stack below. */
export function formatLogLine(line: string): string {
  const entry = tryParseJson(line);
  if (!isRecord(entry)) return line;
  const { time, level, msg, pid: _pid, hostname: _hostname, ...rest } = entry;
  const stack = isRecord(rest.err) && typeof rest.err.stack === "string" ? rest.err.stack : undefined;
  const fields = Object.entries(rest)
    .filter(([name]) => !(stack && name === "err"))
    .map(
      ([name, value]) => `${name}=${typeof value === "string" && /^\S+$/.test(value) ? value : JSON.stringify(value)}`,
    );
  const when = typeof time === "number" ? new Date(time).toJSON() : time;
  const head = [when, (PINO_LEVELS[String(level)] ?? String(level ?? "")).toUpperCase().padEnd(5), msg, ...fields];
  return head.filter(Boolean).join(" ") + (stack ? `\n${stack.replace(/^/gm, "    ")}` : "");
}
