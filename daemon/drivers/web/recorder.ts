import { shorten } from "../../../host/words.js";
import type { Fields } from "../../../protocol/envelope.js";
import type { LogLevel } from "../../../protocol/models/diagnostics.js";
import type { WebMessage, WebRequest } from "../../../protocol/models/web.js";
import type { Clock } from "../../runtime/clock.js";
import { Latest } from "../../runtime/latest.js";
import type { Activity } from "./activity.js";
import { fieldsIn, listIn, numberIn, textIn } from "./fields.js";

const MAX_TEXT = 2000;
const MAX_HEADERS_LENGTH = 8192;
const MAX_OPEN_REQUESTS = 500;

const LEVELS = new Map<unknown, LogLevel>([
  ["verbose", "verbose"],
  ["debug", "debug"],
  ["warning", "warn"],
  ["error", "error"],
  ["assert", "error"],
]);

/** What the page remembers of its requests, which the protocols do not replay. */
export const EARLIER_REQUESTS = `[...performance.getEntriesByType("navigation"), ...performance.getEntriesByType("resource")]
  .slice(-250).map((each) => ({ url: each.name.slice(0, ${MAX_TEXT}), type: each.initiatorType, status: each.responseStatus,
    time: performance.timeOrigin + each.startTime, durationMs: each.duration }))`;

interface Logged {
  /** The engine's own words for these. */
  level: unknown;
  source?: unknown;
  text: string;
  time?: number;
  url?: string;
  line?: number;
}

interface OpenRequest {
  /** Absent while only its headers have come, which Chrome may send first. */
  request?: WebRequest;
  /** In the engine's seconds. */
  startedAt?: number;
  headers: Pick<WebRequest, "requestHeaders" | "responseHeaders">;
}

/** A copy, since a slice keeps the whole of a huge text alive. */
const kept = (text: string) => (text.length > MAX_TEXT ? Buffer.from(shorten(text, MAX_TEXT)).toString() : text);

function withHeaders(known: Record<string, string> | undefined, more: unknown): Record<string, string> {
  const headers = new Map(Object.entries(known ?? {}));
  for (const [name, value] of Object.entries(fieldsIn(more))) headers.set(name.toLowerCase(), kept(String(value)));
  let length = 0;
  return Object.fromEntries(
    [...headers].filter(([name, value]) => {
      length += name.length + value.length;
      return length <= MAX_HEADERS_LENGTH;
    }),
  );
}

/** Turns what one connection to a page tells into the device's activity. */
export class PageRecorder {
  readonly #open = new Latest<string, OpenRequest>(MAX_OPEN_REQUESTS);
  /** A new connection is told the console's messages again. */
  readonly #toldBefore: Set<string>;
  #last: WebMessage | undefined;

  constructor(
    private readonly page: string,
    private readonly activity: Activity,
    private readonly clock: Clock,
  ) {
    const earlier = activity.messages.entries.filter((each) => each.page === page);
    this.#toldBefore = new Set(earlier.map(({ time, text }) => `${time} ${text}`));
  }

  message({ level, source, text, time, url, line }: Logged): void {
    const message: WebMessage = {
      page: this.page,
      time: Math.round(time || this.clock.now()),
      level: LEVELS.get(level) ?? "info",
      text: kept(text),
      url: url && kept(url),
      line,
    };
    this.#last = message;
    if (this.#toldBefore.has(`${message.time} ${message.text}`)) return;
    this.activity.messages.add(message);
    if (source === "network" && message.level === "error") this.#addEarlierFailure(message);
  }

  repeated(count: number): void {
    if (this.#last) this.#last.repeats = count;
  }

  /** Takes the value of `EARLIER_REQUESTS`. */
  addEarlierRequests(entries: unknown): void {
    const known = new Set(this.#requests().map(({ url }) => url));
    for (const entry of listIn(entries).slice(-250)) {
      const [url, status] = [kept(String(entry.url)), numberIn(entry.status) || undefined];
      if (known.has(url)) continue;
      this.activity.requests.add({
        page: this.page,
        time: Math.round(numberIn(entry.time) ?? this.clock.now()),
        url,
        type: entry.type === "navigation" ? "document" : textIn(entry.type)?.slice(0, 40),
        status,
        failed: (status ?? 0) >= 400,
        durationMs: Math.round(numberIn(entry.durationMs) ?? 0),
      });
    }
  }

  /** The two protocols' `Network` events are alike. Each has its own way to tell the headers that hold cookies. */
  networkEvent(method: string, params: Fields): void {
    const id = String(params.requestId);
    if (method === "Network.requestWillBeSent") this.#begin(id, params);
    else if (method === "Network.requestWillBeSentExtraInfo") this.#addHeaders(id, "requestHeaders", params.headers);
    else if (method === "Network.responseReceivedExtraInfo") this.#addHeaders(id, "responseHeaders", params.headers);
    else if (method === "Network.responseReceived") this.#respond(id, fieldsIn(params.response), params.type);
    else if (method === "Network.loadingFinished" || method === "Network.loadingFailed") this.#finish(id, params);
  }

  #requests(): WebRequest[] {
    return this.activity.requests.entries.filter(({ page }) => page === this.page);
  }

  /** Of a request that failed before the connection was made, only the console's complaint is left. */
  #addEarlierFailure({ url, text, time }: WebMessage): void {
    if (!url || !text.startsWith("Failed to load resource") || this.#requests().some((each) => each.url === url))
      return;
    const status = /status of (\d{3})/.exec(text)?.[1];
    const outcome = status ? { status: Number(status) } : { error: text.replace(/^[^:]*: /, "") };
    this.activity.requests.add({ page: this.page, time, url, ...outcome, failed: true });
  }

  #opened(id: string): OpenRequest {
    const open = this.#open.get(id) ?? { headers: {} };
    this.#open.set(id, open);
    return open;
  }

  #addHeaders(id: string, side: keyof OpenRequest["headers"], more: unknown): void {
    const { request, headers } = this.#opened(id);
    headers[side] = withHeaders(headers[side], more);
    if (request) Object.assign(request, headers);
  }

  #begin(id: string, params: Fields): void {
    // A redirect goes on under the same id.
    if (params.redirectResponse) {
      this.#respond(id, fieldsIn(params.redirectResponse));
      this.#finish(id, params);
      this.#open.delete(id);
    }
    const sent = fieldsIn(params.request);
    const url = String(sent.url);
    if (/^(data|blob):/.test(url)) return;
    const request: WebRequest = {
      page: this.page,
      time: Math.round((numberIn(params.wallTime ?? params.walltime) ?? 0) * 1000) || this.clock.now(),
      method: textIn(sent.method)?.slice(0, 40),
      url: kept(url),
      type: textIn(params.type)?.toLowerCase(),
      failed: false,
    };
    Object.assign(this.#opened(id), { request, startedAt: numberIn(params.timestamp) });
    this.#addHeaders(id, "requestHeaders", sent.headers);
    this.activity.requests.add(request);
  }

  #respond(id: string, { status, headers }: Fields, type?: unknown): void {
    const request = this.#open.get(id)?.request;
    if (!request) return;
    request.status = numberIn(status) || undefined;
    request.type = textIn(type)?.toLowerCase() ?? request.type;
    request.failed = (request.status ?? 0) >= 400;
    this.#addHeaders(id, "responseHeaders", headers);
  }

  #finish(id: string, { timestamp, errorText, canceled, metrics }: Fields): void {
    const { request, startedAt } = this.#open.get(id) ?? {};
    if (!request) return;
    const endedAt = numberIn(timestamp);
    if (endedAt !== undefined && startedAt !== undefined) {
      request.durationMs = Math.max(0, Math.round((endedAt - startedAt) * 1000));
    }
    this.#addHeaders(id, "requestHeaders", fieldsIn(metrics).requestHeaders);
    if (errorText === undefined) return;
    request.error = canceled ? "cancelled" : kept(String(errorText));
    request.failed ||= !canceled;
  }
}
