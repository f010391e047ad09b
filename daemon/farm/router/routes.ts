import { HandsetError } from "../../../protocol/errors.js";
import type { Core } from "../../calls/core.js";
import { farmQueries, MAX_ROUTES, type Route } from "../../store/farm.js";
import type { Remote } from "./remote.js";
import type { Remotes } from "./remotes.js";

/** Which worker has each session. They are kept across restarts, so that one whose worker is away is not leased anew. */
export class Routes {
  readonly #queries: ReturnType<typeof farmQueries>;
  readonly #bySession = new Map<string, Route>();
  /** Leases that nobody will use, to be released when their worker can be reached. Their time to live ends them too. */
  readonly #owed = new Map<Remote, Set<string>>();

  constructor(
    private readonly core: Core,
    private readonly remotes: Remotes,
  ) {
    this.#queries = farmQueries(core.store);
    for (const route of this.#queries.routes()) {
      this.#bySession.set(route.sessionId, route);
      const remote = remotes.named(route.worker);
      if (route.lost !== null) this.oweRelease(remote, route.sessionId);
    }
    remotes.listen({ onChange: (remote) => this.#releaseOwed(remote) });
  }

  get(sessionId: string): Route | undefined {
    return this.#bySession.get(sessionId);
  }

  put(sessionId: string, remote: Remote): void {
    this.#owed.get(remote)?.delete(sessionId);
    this.#save({ sessionId, worker: remote.name, instance: remote.heard?.instance ?? "", lost: null });
    const [oldest = ""] = this.#bySession.keys();
    if (this.#bySession.size > MAX_ROUTES) this.forget(oldest);
  }

  forget(sessionId: string): void {
    if (this.#bySession.delete(sessionId)) this.#write(() => this.#queries.removeRoute(sessionId));
  }

  /** Its holder is told that it is over, so it must not come back to life with its worker. */
  lose(route: Route, cause: HandsetError): HandsetError {
    const { sessionId, worker } = route;
    const lost = `Session ${sessionId} lost its device. ${cause.message} Release the session, or acquire again.`;
    if (this.get(sessionId) === route) {
      this.#save({ ...route, lost });
      this.oweRelease(this.remotes.named(worker), sessionId);
      this.core.events.emit("lease", { event: "lost", sessionId });
    }
    // Without the cause's details, so that a retry under an idempotency key gets this answer, and not another device.
    return new HandsetError("device_lost", lost);
  }

  owes(remote: Remote, sessionId: string): boolean {
    return this.#owed.get(remote)?.has(sessionId) === true;
  }

  oweRelease(remote: Remote, sessionId: string): void {
    const owed = this.#owed.get(remote) ?? new Set();
    if (owed.size < MAX_ROUTES) this.#owed.set(remote, owed.add(sessionId));
    if (remote.isOnline) this.#release(remote, sessionId, owed);
  }

  /** Before any claim on the same link, which may be for the same session. */
  #releaseOwed(remote: Remote): void {
    const owed = remote.isOnline ? this.#owed.get(remote) : undefined;
    for (const sessionId of owed ?? []) this.#release(remote, sessionId, owed as Set<string>);
  }

  #release(remote: Remote, sessionId: string, owed: Set<string>): void {
    remote.standing.ask("daemon/releaseSession", { sessionId }, this.core.background).then(
      () => owed.delete(sessionId),
      () => {},
    );
  }

  #save(route: Route): void {
    this.#bySession.delete(route.sessionId);
    this.#bySession.set(route.sessionId, route);
    this.#write(() => this.#queries.putRoute(route));
  }

  /** The lease stands whatever happens here, and its worker can be asked for it. */
  #write(write: () => void): void {
    try {
      write();
    } catch (error) {
      this.core.log.error({ err: error }, "could not save which worker has a session");
    }
  }
}
