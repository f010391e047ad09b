import type { DeviceTarget } from "../../../protocol/define.js";
import { HandsetError, hasCode } from "../../../protocol/errors.js";
import type { LeaseRequest, SessionInfo } from "../../../protocol/methods/sessions.js";
import type { Core } from "../../calls/core.js";
import type { Access } from "../../pool/leases/held-device.js";
import { releasedError, type SessionRequest } from "../../pool/leases/leases.js";
import { refuseIfMadeUp, withSessionIds } from "../../pool/leases/session-ids.js";
import { conflict } from "../../pool/refusals.js";
import { type Context, untilAborted } from "../../runtime/context.js";
import { memberOf } from "../names.js";
import type { FarmLine } from "./line.js";
import type { Remote } from "./remote.js";
import type { Remotes } from "./remotes.js";
import type { Routes } from "./routes.js";

/** Work for a session, on its worker. Without one, the session is this machine's to answer for. */
export type Work<T> = (remote: Remote | undefined) => Promise<T>;

/** Finds where a session is, and leases a device on some machine for one that is nowhere. */
export class Sessions {
  /** Those that the workers are being asked about, together. */
  readonly #sought = new Map<string, Promise<void>>();
  #batch: { sessionIds: string[]; done: Promise<void> } | undefined;

  constructor(
    private readonly core: Core,
    private readonly remotes: Remotes,
    private readonly routes: Routes,
    private readonly line: FarmLine,
  ) {}

  isKnown(sessionId: string): boolean {
    return this.routes.get(sessionId) !== undefined || this.line.has(sessionId) || this.core.pool.knows(sessionId);
  }

  /** Another machine of the same user may have leased it. Those who ask for one session resume in their order. */
  seek(sessionId: string, ctx: Context): Promise<void> {
    const member = memberOf(sessionId);
    if (member !== undefined) {
      const message = `Session not found: ${sessionId} stands for a session of ${member}'s, which only they can use.`;
      return Promise.reject(new HandsetError("session_not_found", message));
    }
    const asking = this.#sought.get(sessionId) ?? this.#ask(sessionId);
    this.#sought.set(sessionId, asking);
    return untilAborted(asking, ctx.signal);
  }

  /** Runs work where the session is. It leases nothing. */
  async at<T>(sessionId: string, ctx: Context, work: Work<T>): Promise<T> {
    if (!this.isKnown(sessionId)) await this.seek(sessionId, ctx);
    return this.#follow(sessionId, ctx, work, () => work(undefined));
  }

  /** As `at`, but an unseen session first waits for a device, as it does on one machine. */
  async use<T>(
    target: DeviceTarget & { sessionUuid: string },
    access: Pick<Access, "needs" | "callerGone">,
    ctx: Context,
    work: Work<T>,
  ): Promise<T> {
    const { sessionUuid: sessionId, deviceId, platform } = target;
    if (!this.isKnown(sessionId)) await this.seek(sessionId, ctx);
    const isUnseen = !this.isKnown(sessionId);
    if (isUnseen && this.#isOwn(deviceId)) return work(undefined);
    if (isUnseen) refuseIfMadeUp(sessionId);
    if (isUnseen || this.line.has(sessionId)) {
      const [lease] = await this.line.join({ ...access, requests: [{ sessionId, deviceId, platform }] }, ctx);
      if (isUnseen && lease) tellOfLease(lease, ctx);
    }
    // Its worker has forgotten a session that was released from elsewhere, and its id may lease again.
    const again = () => (isUnseen ? Promise.reject(releasedError(sessionId)) : this.use(target, access, ctx, work));
    return this.#follow(sessionId, ctx, work, again);
  }

  async acquire(
    wanted: readonly LeaseRequest[],
    ctx: Context,
    callerGone?: AbortSignal,
    { areUnseen = false } = {},
  ): Promise<SessionInfo[]> {
    const { pool } = this.core;
    const { routes, remotes } = this;
    const requests = withSessionIds(wanted.map((request) => this.#byId(request)));
    const unseen = wanted.flatMap(({ sessionId }) =>
      sessionId === undefined || areUnseen || this.isKnown(sessionId) ? [] : sessionId,
    );
    if (!wanted.every(({ deviceId, name }) => remotes.canPlace(deviceId ?? name))) {
      await remotes.settled(ctx);
      return this.acquire(wanted, ctx, callerGone);
    }
    if (unseen.length > 0) await Promise.all(unseen.map((sessionId) => this.seek(sessionId, ctx)));

    const routed = requests.find(({ sessionId }) => routes.get(sessionId)?.lost === null);
    if (routed) {
      const renew: Work<SessionInfo[]> = async (remote) => (remote ? this.renew(remote, requests, ctx) : []);
      const renewed = await this.#follow(routed.sessionId, ctx, renew, async () => []);
      if (renewed.length > 0) return renewed;
      await this.release(routed.sessionId, ctx);
      return this.acquire(requests, ctx, callerGone);
    }
    const isHere = requests.some(({ sessionId }) => pool.findSession(sessionId) || pool.isWaiting(sessionId));
    const staysHere =
      requests.every(({ deviceId }) => !remotes.ofDevice(deviceId)) &&
      requests.some(({ deviceId }) => this.#isOwn(deviceId));
    const isShared = requests.some(({ sessionId }) => this.line.has(sessionId));
    const sessions = await (isHere || (staysHere && !isShared)
      ? pool.acquireAll(requests, ctx, callerGone)
      : this.line.join({ requests, callerGone }, ctx));
    for (const { sessionId } of sessions) {
      // Whatever ending it had, here or on a worker, is over.
      if (pool.findSession(sessionId)) routes.forget(sessionId);
      else if (pool.knows(sessionId)) await pool.release(sessionId, ctx);
    }
    // One who shared another's place has not yet set its own terms.
    return isShared ? this.acquire(requests, ctx, callerGone) : sessions;
  }

  /** Renews leases on the terms given, which must fit their devices. It gives none when none is live. */
  async renew(remote: Remote, requests: SessionRequest[], ctx: Context): Promise<SessionInfo[]> {
    for (const request of requests) this.requireOn(remote, request);
    return (await remote.request("farm/renew", { requests }, ctx, { isRepeatable: true })).sessions ?? [];
  }

  /** A session's worker would take the id of another machine's device for one of its own. */
  requireOn(remote: Remote, { sessionId, deviceId }: { sessionId?: string; deviceId?: string }): void {
    if (deviceId === undefined || this.remotes.ofDevice(deviceId) === remote) return;
    throw conflict({ sessionId: sessionId ?? "", deviceId: `a device of ${remote.name}` }, `id ${deviceId}`);
  }

  /** Resolves to the device that it freed. A worker that is away frees it when it returns. */
  async release(sessionId: string, ctx: Context): Promise<string | undefined> {
    if (!this.isKnown(sessionId)) await this.seek(sessionId, ctx);
    this.line.withdraw(sessionId, releasedError(sessionId));
    const route = this.routes.get(sessionId);
    if (!route) return this.core.pool.release(sessionId, ctx);
    const remote = this.remotes.named(route.worker);
    const device = await this.#follow(
      sessionId,
      ctx,
      async () => (await remote.request("daemon/releaseSession", { sessionId }, ctx, { isRepeatable: true })).device,
      async () => undefined,
    ).catch((error: unknown) => {
      if (hasCode(error, "unsupported") && remote.state === "incompatible") this.routes.oweRelease(remote, sessionId);
      else if (!hasCode(error, "device_lost")) throw error;
      return undefined;
    });
    // Its id may have leased again meanwhile.
    const now = this.routes.get(sessionId);
    if (now === route || now?.lost) this.routes.forget(sessionId);
    return device;
  }

  /** `forgotten` is called in place of failing, when its worker no longer knows the session. */
  async #follow<T>(sessionId: string, ctx: Context, work: Work<T>, forgotten: () => Promise<T>): Promise<T> {
    const route = this.routes.get(sessionId);
    if (!route) return work(undefined);
    if (route.lost !== null) throw new HandsetError("device_lost", route.lost);
    const remote = this.remotes.named(route.worker);
    const isReplaced = () => remote.isOnline && remote.heard?.instance !== route.instance;
    try {
      if (!remote.isOnline) await remote.reach(ctx);
      if (isReplaced()) throw remote.replaced();
      return await work(remote);
    } catch (error) {
      if (hasCode(error, "device_lost") && (remote.state === "away" || isReplaced()))
        throw this.routes.lose(route, error);
      if (!hasCode(error, "session_not_found") || error.message !== `Session not found: ${sessionId}`) throw error;
      if (this.routes.get(sessionId) === route) this.routes.forget(sessionId);
      return forgotten();
    }
  }

  #ask(sessionId: string): Promise<void> {
    if (!this.#batch) {
      const sessionIds: string[] = [];
      const done = Promise.resolve().then(async () => {
        this.#batch = undefined;
        const answers = await this.remotes
          .gather(this.core.background, (remote, ctx) => remote.request("farm/find", { sessionIds }, ctx))
          .finally(() => {
            for (const each of sessionIds) this.#sought.delete(each);
          });
        for (const [remote, found] of answers) {
          const unplaced = found.sessionIds.filter((each) => !this.isKnown(each) && !this.routes.owes(remote, each));
          for (const each of unplaced) this.routes.put(each, remote);
        }
      });
      this.#batch = { sessionIds, done };
    }
    this.#batch.sessionIds.push(sessionId);
    return this.#batch.done;
  }

  #isOwn(deviceId: string | undefined): boolean {
    return deviceId !== undefined && !this.remotes.ofDevice(deviceId);
  }

  /** A name may be an id. */
  #byId(request: LeaseRequest): LeaseRequest {
    const { name, deviceId } = request;
    return deviceId === undefined && this.remotes.ofDevice(name)
      ? { ...request, name: undefined, deviceId: name }
      : request;
  }
}

export function tellOfLease(
  { sessionId, assignedDevice: deviceId, deviceName, ttlMs }: SessionInfo,
  ctx: Context,
): void {
  ctx.leased?.({ sessionId, deviceId, deviceName, ttlMs });
}
