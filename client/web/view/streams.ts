import type { WebSocket } from "ws";
import type { LogEntry } from "../../../protocol/models/diagnostics.js";
import type { HandsetClient } from "../../library/client.js";
import { failureOf } from "./control.js";
import type { LogMessage, PictureHeader, VideoHeader } from "./wire.js";

/** How many frames a page may have without having decoded them. */
const VIDEO_WINDOW = 16;
const MAX_LOG_BATCH = 500;
const RECENT_LOG_MS = 5 * 60_000;
const RECENT_LOG_WAIT_MS = 5000;

const identityOf = ({ time, message }: LogEntry) => `${time} ${message}`;

/**
 * A browser reads its socket however far behind its decoder is, so the page acknowledges each message. While it does
 * not, the subscription is not read, and the daemon drops frames for this viewer alone.
 */
class PacedSocket {
  readonly #closed = new AbortController();
  #unacknowledged = 0;
  #wake = () => {};

  constructor(private readonly socket: WebSocket) {
    socket.on("message", () => {
      this.#unacknowledged = Math.max(0, this.#unacknowledged - 1);
      this.#wake();
    });
    socket.once("close", () => {
      this.#closed.abort();
      this.#wake();
    });
  }

  get signal(): AbortSignal {
    return this.#closed.signal;
  }

  async untilFewerPending(window: number): Promise<void> {
    while (this.#unacknowledged >= window && !this.signal.aborted) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
  }

  /** Sends what `take` gives as soon as the page has dealt with the last message, however often it is called till then. */
  coalescing(take: () => string | Buffer): () => void {
    let isDue = false;
    return () => {
      if (isDue) return;
      isDue = true;
      void this.untilFewerPending(1).then(() => {
        isDue = false;
        this.send(take());
      });
    };
  }

  send(message: string | Buffer): void {
    this.#unacknowledged++;
    this.socket.send(message);
  }
}

function pack(header: PictureHeader | VideoHeader, base64: string): Buffer {
  return Buffer.concat([Buffer.from(`${JSON.stringify(header)}\n`), Buffer.from(base64, "base64")]);
}

interface Source {
  deviceId: string;
  appId?: string;
  maxSide?: number;
}

type Relay = (client: HandsetClient, source: Source, paced: PacedSocket) => Promise<void>;

const relays = {
  async video(client, { deviceId, maxSide }, paced) {
    for await (const frame of await client.subscribe(["video"], { deviceId, maxSide, signal: paced.signal })) {
      if (frame.topic !== "video") continue;
      await paced.untilFewerPending(VIDEO_WINDOW);
      paced.send(pack({ key: frame.key, capturedAt: frame.capturedAt }, frame.data));
    }
  },

  async picture(client, { deviceId }, paced) {
    let latest: Buffer = Buffer.alloc(0);
    const flush = paced.coalescing(() => latest);
    for await (const picture of await client.subscribe(["picture"], { deviceId, jpeg: true, signal: paced.signal })) {
      if (picture.topic !== "picture") continue;
      const { format, turns, screenSize, capturedAt, data } = picture;
      latest = pack({ format, turns, screenSize, capturedAt }, data);
      flush();
    }
  },

  async log(client, { deviceId, appId }, paced) {
    const source = { deviceId, appId };
    let batch: LogMessage = { entries: [], missed: 0 };
    const flush = paced.coalescing(() => {
      const message = JSON.stringify(batch);
      batch = { entries: [], missed: 0 };
      return message;
    });
    const events = await client.subscribe(["log"], { ...source, signal: paced.signal });
    const asked = { ...source, since: Date.now() - RECENT_LOG_MS, tail: MAX_LOG_BATCH };
    const options = { signal: paced.signal, timeoutMs: RECENT_LOG_WAIT_MS };
    // Not every device keeps a log that can be read back, and the live one is of use without it.
    const { entries } = await client.tool("readLogs", asked, options).catch(() => ({ entries: [] }));
    const told = new Set(entries.map(identityOf));
    batch = { entries, missed: 0, isFirst: true };
    flush();
    for await (const event of events) {
      if (event.topic === "missed") batch.missed += event.count;
      else if (told.delete(identityOf(event.entry))) continue;
      else if (batch.entries.push(event.entry) > MAX_LOG_BATCH) {
        batch.entries.shift();
        batch.missed++;
      }
      flush();
    }
  },
} satisfies Record<string, Relay>;

export function isStream(name: string): name is keyof typeof relays {
  return Object.hasOwn(relays, name);
}

/** Passes one device's stream to one page. If it fails, the last message says why. */
export async function relayStream(
  name: keyof typeof relays,
  client: HandsetClient,
  query: URLSearchParams,
  socket: WebSocket,
): Promise<void> {
  const source = {
    deviceId: query.get("deviceId") ?? "",
    appId: query.get("appId") || undefined,
    maxSide: Number(query.get("maxSide")) || undefined,
  };
  try {
    await relays[name](client, source, new PacedSocket(socket));
  } catch (error) {
    socket.send(JSON.stringify(failureOf(error)));
  }
  socket.close();
}
