import { HandsetError, shuttingDown } from "../../../protocol/errors.js";
import type { SessionInfo, WaiterInfo } from "../../../protocol/methods/sessions.js";
import type { Capability } from "../../../protocol/models/capabilities.js";
import type { Core } from "../../calls/core.js";
import { describeWanted } from "../../pool/devices/matching.js";
import type { SessionRequest } from "../../pool/leases/leases.js";
import { callerLeft, lineIsFull, MAX_WAITERS, unstarted, waitingMessage } from "../../pool/line/line.js";
import { type Context, onAbort } from "../../runtime/context.js";
import { type TicketNews, ticketNews } from "../wire.js";
import { Queue, type QueueHost, type Waiter } from "./queue.js";
import type { Remote } from "./remote.js";
import type { Remotes } from "./remotes.js";
import type { Routes } from "./routes.js";
import { ownSite, remoteSite, type Site } from "./sites.js";

const MAX_EXPLAINED = 4;

export interface Ask {
  requests: readonly SessionRequest[];
  needs?: readonly Capability[];
  callerGone?: AbortSignal;
}

interface Caller {
  ctx: Context;
  told?: string;
  settle(outcome: SessionInfo[] | HandsetError): void;
}

interface Place extends Waiter {
  readonly since: number;
  readonly callers: Set<Caller>;
  readonly queue: Queue;
  preparing?: string;
}

/** Those who wait here for a device of any machine. Each machine's own line decides between them and all others. */
export class FarmLine {
  readonly #queues = new Map<string, Queue>();
  readonly #bySession = new Map<string, Place>();
  readonly #tickets = new Map<number, (news: TicketNews) => void>();
  readonly #sites = new Map<Remote, Site>();
  readonly #own: Site;
  #lastTicket = 0;
  #closed: HandsetError | undefined;

  constructor(
    private readonly core: Core,
    private readonly remotes: Remotes,
    private readonly routes: Routes,
  ) {
    this.#own = ownSite(core, this.#hear);
    remotes.listen({
      onChange: () => this.#advanceAll(),
      onHeard: (remote) => {
        for (const queue of this.#queues.values()) queue.askAgain(this.#sites.get(remote));
      },
      onNotice: (_remote, method, params) => {
        const { data } = method === "ticket" ? ticketNews.safeParse(params) : { data: undefined };
        if (data) this.#hear(data);
      },
    });
    core.events.on("device", () => {
      for (const queue of this.#queues.values()) queueMicrotask(() => queue.askAgain(this.#own));
    });
    remotes.settled(core.background).then(
      () => this.#advanceAll(),
      () => {},
    );
  }

  has(sessionId: string): boolean {
    return this.#bySession.has(sessionId);
  }

  /** Waits for the leases, sharing the place of sessions that already wait. Callers resolve in their order of arrival. */
  join({ requests, needs = [], callerGone }: Ask, ctx: Context): Promise<SessionInfo[]> {
    return new Promise((resolve, reject) => {
      if (this.#closed) throw this.#closed;
      ctx.signal.throwIfAborted();
      if (callerGone?.aborted) throw callerLeft();
      const [shared, other] = new Set(requests.map(({ sessionId }) => this.#bySession.get(sessionId)));
      if (other !== undefined || (!shared && requests.some(({ sessionId }) => this.has(sessionId)))) {
        throw new HandsetError(
          "session_conflict",
          "Some of these sessions already wait in line and some do not. Release them, or use new ids.",
        );
      }
      const place = shared ?? this.#newPlace(requests, needs);
      const caller: Caller = {
        ctx,
        settle(outcome) {
          place.callers.delete(caller);
          for (const step of undo) step();
          if (Array.isArray(outcome)) resolve(outcome);
          else reject(outcome);
        },
      };
      const leave = (error: HandsetError) => (place.callers.size > 1 ? caller.settle(error) : place.refuse(error));
      const undo = [onAbort(ctx.signal, () => leave(ctx.signal.reason))];
      if (callerGone) undo.push(onAbort(callerGone, () => leave(callerLeft())));
      place.callers.add(caller);
      ctx.note("asking the farm's workers for a device");
      if (shared) shared.tell(shared.preparing);
      else place.queue.add(place);
    });
  }

  withdraw(sessionId: string, error: HandsetError): void {
    this.#bySession.get(sessionId)?.refuse(error);
  }

  /** Without their positions, which are among the waiters of every machine. */
  describe(): WaiterInfo[] {
    return [...new Set(this.#bySession.values())].flatMap(({ requests, since, preparing }, position) =>
      requests.map(({ sessionId, owner, platform, deviceId, name, osVersion }) => ({
        ...{ position, sessionId, owner, since, preparing },
        wants: { platform, deviceId, name, osVersion },
      })),
    );
  }

  close(): void {
    this.#closed = unstarted(shuttingDown("Leases are kept: retry once it is back."));
    for (const place of this.#bySession.values()) place.refuse(this.#closed);
  }

  readonly #hear = (news: TicketNews) => this.#tickets.get(news.ticket)?.(news);

  #advanceAll(): void {
    for (const queue of this.#queues.values()) queue.advanceSoon();
  }

  #newPlace(requests: readonly SessionRequest[], needs: readonly Capability[]): Place {
    const { clock, events } = this.core;
    if (this.#bySession.size >= MAX_WAITERS) throw lineIsFull();
    let isQueued = false;
    const emit = (event: "queued" | "abandoned") => {
      for (const { sessionId, owner, deviceId } of requests)
        events.emit("lease", { event, sessionId, owner, deviceId });
    };
    const end = (outcome: SessionInfo[] | HandsetError) => {
      for (const { sessionId } of requests) this.#bySession.delete(sessionId);
      for (const caller of place.callers) caller.settle(outcome);
    };
    const place: Place = {
      ...{ requests, since: clock.now(), arrivedAt: clock.monotonic(), callers: new Set() },
      queue: this.#queueFor(requests, needs),
      tell(preparing) {
        if (!isQueued) emit("queued");
        isQueued = true;
        place.preparing = preparing;
        const message = waitingMessage(preparing);
        for (const caller of [...place.callers].filter(({ told }) => told !== message)) {
          caller.told = message;
          caller.ctx.note(message);
          caller.ctx.progress({ message, waiting: true });
        }
      },
      grant: ({ remote }, sessions) => {
        for (const { ctx } of place.callers) ctx.recheck?.();
        if (place.callers.size === 0) return false;
        for (const { sessionId } of remote ? sessions : []) this.routes.put(sessionId, remote as Remote);
        end(sessions);
        return true;
      },
      refuse(error) {
        end(error);
        if (isQueued) emit("abandoned");
        place.queue.remove(place);
      },
    };
    for (const { sessionId } of requests) this.#bySession.set(sessionId, place);
    return place;
  }

  #queueFor(requests: readonly SessionRequest[], needs: readonly Capability[]): Queue {
    const wants = requests.map(({ platform, deviceId, name, osVersion, reset }) => ({
      platform,
      deviceId,
      name,
      osVersion,
      reset,
    }));
    const demand = { wants, needs: [...needs] };
    const key = JSON.stringify(demand);
    const known = this.#queues.get(key);
    if (known) return known;
    const { remotes } = this;
    const [only, second] = new Set(
      wants.flatMap(({ deviceId }) => (deviceId === undefined ? [] : [remotes.ofDevice(deviceId)])),
    );
    if (
      second !== undefined ||
      (only && wants.some(({ deviceId }) => deviceId !== undefined && remotes.ofDevice(deviceId) !== only))
    ) {
      throw new HandsetError(
        "no_device",
        "These devices are on different machines, and one machine serves a group. Lease them one by one.",
      );
    }
    const asked = () => (only ? [only] : remotes.all);
    const host: QueueHost = {
      clock: this.core.clock,
      sites: () => [
        ...(only ? [] : [this.#own]),
        ...asked().flatMap((remote) => (remote.isOnline ? this.#siteOf(remote) : [])),
      ],
      isSettled: () => remotes.isSettled || only !== undefined,
      expectsMore: () =>
        !remotes.isSettled || asked().some(({ state, heard }) => state === "expected" && (heard || only)),
      explain: (refusals) => (only && !only.isOnline ? only.lost() : this.#explain(refusals, requests)),
      giveBack: ({ remote }, sessionIds) => {
        for (const sessionId of sessionIds) {
          if (remote) this.routes.oweRelease(remote, sessionId);
          else void this.core.pool.release(sessionId, this.core.background).catch(() => {});
        }
      },
      register: (listener) => {
        this.#tickets.set(++this.#lastTicket, listener);
        return this.#lastTicket;
      },
      forget: (ticket) => void this.#tickets.delete(ticket),
      emptied: () => this.#queues.get(key) === queue && void this.#queues.delete(key),
    };
    const queue: Queue = new Queue(demand, host);
    this.#queues.set(key, queue);
    return queue;
  }

  #siteOf(remote: Remote): Site {
    const known = this.#sites.get(remote);
    const site = known?.isOpen ? known : remoteSite(remote, this.core, this.#hear);
    this.#sites.set(remote, site);
    return site;
  }

  /** A refusal that says more than "there is none" is the one that can be acted on. */
  #explain(refusals: { site: Site; error: HandsetError }[], requests: readonly SessionRequest[]): HandsetError {
    const errors = refusals.map(({ error }) => error);
    const telling = errors.find(({ code }) => code !== "no_device") ?? (errors.length === 1 ? errors[0] : undefined);
    const hasOwn = refusals.some(({ site }) => !site.remote);
    const problems = hasOwn ? this.remotes.problems : [];
    if (telling) return new HandsetError(telling.code, [telling.message, ...problems].join(" "), telling);
    const wanted =
      requests.length > 1
        ? `${requests.length} such devices at once`
        : `a device that matches the request (${describeWanted(requests[0] ?? {})})`;
    const sentences = [
      `No machine of the farm has ${wanted}.`,
      requests.length > 1 && "One machine serves a group.",
      ...refusals
        .toSorted((a, b) => (a.site.remote?.name ?? "").localeCompare(b.site.remote?.name ?? ""))
        .slice(0, MAX_EXPLAINED)
        .map(({ site, error }) => (site.remote ? error.message : `${error.message} (On this machine.)`)),
      refusals.length > MAX_EXPLAINED && "`handset devices` lists those of the other workers.",
      ...problems,
    ];
    return new HandsetError("no_device", sentences.filter(Boolean).join(" "));
  }
}
