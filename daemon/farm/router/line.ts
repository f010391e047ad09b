import { HandsetError, shuttingDown } from "../../../protocol/errors.js";
import type { SessionInfo, WaiterInfo } from "../../../protocol/methods/sessions.js";
import type { Capability } from "../../../protocol/models/capabilities.js";
import type { Core } from "../../calls/core.js";
import type { SessionRequest } from "../../pool/leases/leases.js";
import { callerLeft, describeWaiter, emitFor, lineIsFull, tellWaiting, unstarted } from "../../pool/line/messages.js";
import type { Ask } from "../../pool/line/waiter.js";
import { MAX_WAITERS, Waiters } from "../../pool/line/waiters.js";
import { type Context, onAbort } from "../../runtime/context.js";
import { type TicketNews, ticketNews } from "../wire.js";
import { Queue, type QueueHost, type Waiter } from "./queue.js";
import { explainRefusals } from "./refusals.js";
import type { Remote } from "./remote.js";
import type { Remotes } from "./remotes.js";
import type { Routes } from "./routes.js";
import { ownSite, remoteSite, type Site } from "./sites.js";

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
  readonly #places = new Waiters<Place>();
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
    return this.#places.ofSession(sessionId) !== undefined;
  }

  /** Waits for the leases, sharing the place of sessions that already wait. Callers resolve in their order of arrival. */
  join({ requests, needs = [], callerGone }: Ask, ctx: Context): Promise<SessionInfo[]> {
    return new Promise((resolve, reject) => {
      if (this.#closed) throw this.#closed;
      ctx.signal.throwIfAborted();
      if (callerGone?.aborted) throw callerLeft();
      const shared = this.#places.sharedBy(requests);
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
    this.#places.ofSession(sessionId)?.refuse(error);
  }

  /** Their positions are among themselves, and not yet among the waiters of every machine. */
  describe(): WaiterInfo[] {
    return [...this.#places].flatMap((place, index) => describeWaiter(place, index, place.preparing));
  }

  close(): void {
    this.#closed = unstarted(shuttingDown("Leases are kept: retry once it is back."));
    for (const place of this.#places) place.refuse(this.#closed);
  }

  readonly #hear = (news: TicketNews) => this.#tickets.get(news.ticket)?.(news);

  #advanceAll(): void {
    for (const queue of this.#queues.values()) queue.advanceSoon();
  }

  #newPlace(requests: readonly SessionRequest[], needs: readonly Capability[]): Place {
    const { clock, events } = this.core;
    if (this.#places.size >= MAX_WAITERS) throw lineIsFull();
    let isQueued = false;
    const end = (outcome: SessionInfo[] | HandsetError) => {
      this.#places.remove(place);
      for (const caller of place.callers) caller.settle(outcome);
    };
    const place: Place = {
      ...{ requests, since: clock.now(), arrivedAt: clock.monotonic(), callers: new Set() },
      queue: this.#queueFor(requests, needs),
      tell(preparing) {
        if (!isQueued) emitFor(requests, "queued", events);
        isQueued = true;
        place.preparing = preparing;
        tellWaiting(place.callers, preparing);
      },
      grant: ({ remote }, sessions) => {
        for (const { ctx } of place.callers) ctx.recheck?.();
        if (place.callers.size === 0) return false;
        if (remote) for (const { sessionId } of sessions) this.routes.put(sessionId, remote);
        end(sessions);
        return true;
      },
      refuse(error) {
        end(error);
        if (isQueued) emitFor(requests, "abandoned", events);
        place.queue.remove(place);
      },
    };
    this.#places.add(place);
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
    // Undefined stands for this machine.
    const named = new Set(
      wants.flatMap(({ deviceId }) => (deviceId === undefined ? [] : [remotes.ofDevice(deviceId)])),
    );
    if (named.size > 1) {
      const message = "These devices are on different machines, and one machine serves a group. Lease them one by one.";
      throw new HandsetError("no_device", message);
    }
    const [only] = named;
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
      explain: (refusals) => (only && !only.isOnline ? only.lost() : explainRefusals(refusals, requests, remotes)),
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
}
