import { z } from "zod";
import { HandsetError } from "../../../../protocol/errors.js";
import type { LogEntry } from "../../../../protocol/models/diagnostics.js";
import { backgroundContext, type Context, sleep, untilAborted } from "../../../runtime/context.js";
import type { LogFilter } from "../../operations/diagnostics.js";
import { appNotFound } from "../../shared/failures.js";
import { exchange } from "../usbmux/frames.js";
import type { PhoneServices } from "../usbmux/services.js";
import { openSyslog } from "./syslog.js";

const MAX_ENTRIES = 50_000;
const MAX_CHARACTERS = 8 * 1024 * 1024;
const IDLE_MS = 30 * 60_000;
/** How long the query that starts the keeping listens before it answers. */
const FIRST_WAIT_MS = 500;

const lookup = z.object({
  LookupResult: z.record(z.string(), z.object({ CFBundleExecutable: z.string().optional() })),
});

/** A phone relays its log as it is written and gives none of the past, so the past is what has been kept here. */
export class PhoneLog {
  #entries: LogEntry[] = [];
  #characters = 0;
  /** No entry is missing from this time on. */
  #wholeSince = 0;
  #keeping: { started: Promise<void>; controller: AbortController } | undefined;
  #cancelIdle = () => {};

  constructor(private readonly services: PhoneServices) {}

  /** Keeps entries from now until `forget`, or until nobody has asked for a while. */
  keep(ctx: Context): Promise<void> {
    this.#cancelIdle();
    this.#cancelIdle = ctx.clock.after(IDLE_MS, () => this.forget());
    if (this.#keeping) return this.#keeping.started;
    const controller = new AbortController();
    const opening = openSyslog(this.services, backgroundContext(ctx, controller.signal));
    const started = opening.then(() => {
      this.#wholeSince = ctx.clock.now();
    });
    this.#keeping = { started, controller };
    opening
      .then(async (entries) => {
        for await (const entry of entries) if (!controller.signal.aborted) this.#add(entry);
      })
      .catch(() => {
        if (this.#keeping?.controller === controller) this.#keeping = undefined;
      });
    return started;
  }

  forget(): void {
    this.#cancelIdle();
    this.#keeping?.controller.abort(new HandsetError("cancelled", "The phone's log is not kept any more."));
    this.#keeping = undefined;
    this.#entries = [];
    this.#characters = 0;
  }

  async *read({ appId, since, onGap }: LogFilter, ctx: Context): AsyncGenerator<LogEntry> {
    const isFirst = !this.#keeping;
    await untilAborted(this.keep(ctx), ctx.signal);
    const belongs = await this.#filterOf(appId, ctx);
    if (isFirst) await sleep(FIRST_WAIT_MS, ctx);
    if (since === undefined ? isFirst : since < this.#wholeSince) {
      const from = new Date(this.#wholeSince).toISOString();
      onGap?.(
        `Entries from before ${from} are missing. A phone gives none of its past log, so handset keeps the latest from the first launch or query on.`,
      );
    }
    yield* this.#entries.filter(belongs);
  }

  async *follow({ appId }: LogFilter, ctx: Context): AsyncGenerator<LogEntry> {
    const belongs = await this.#filterOf(appId, ctx);
    for await (const entry of await openSyslog(this.services, ctx)) if (belongs(entry)) yield entry;
  }

  /** A tenth goes at a time, since taking one from the front of a long array is dear. */
  #add(entry: LogEntry): void {
    this.#entries.push(entry);
    this.#characters += entry.message.length;
    if (this.#entries.length <= MAX_ENTRIES && this.#characters <= MAX_CHARACTERS) return;
    for (const { message, time } of this.#entries.splice(0, Math.ceil(this.#entries.length / 10))) {
      this.#characters -= message.length;
      this.#wholeSince = Math.max(this.#wholeSince, time + 1);
    }
  }

  /** An entry names only its process. */
  async #filterOf(appId: string | undefined, ctx: Context): Promise<(entry: LogEntry) => boolean> {
    if (appId === undefined) return () => true;
    const peer = `The list of apps on ${this.services.udid}`;
    const ClientOptions = { BundleIDs: [appId], ReturnAttributes: ["CFBundleIdentifier", "CFBundleExecutable"] };
    const reply = await this.services.use("com.apple.mobile.installation_proxy", ctx, (socket) =>
      exchange(socket, { Command: "Lookup", ClientOptions }, peer),
    );
    const apps = lookup.safeParse(reply).data?.LookupResult;
    if (!apps)
      throw new HandsetError(
        "action_failed",
        `${peer} could not be read (${String(reply.Error)}). Unlock the phone, and try again.`,
      );
    const name = apps[appId]?.CFBundleExecutable;
    if (!name) throw appNotFound(appId);
    return ({ process }) => process === name;
  }
}
