import { connect } from "node:net";
import { pipeline } from "node:stream/promises";
import { packageVersion } from "../../../host/installation/package.js";
import { splice } from "../../../host/socket/splice.js";
import { type FarmConfig, MEMBER_NAME } from "../../../protocol/config/farm.js";
import { LIMITS, tryParseJson } from "../../../protocol/envelope.js";
import { HandsetError, toHandsetError } from "../../../protocol/errors.js";
import { SUBJECTS } from "../../../protocol/farm-subjects.js";
import type { Core } from "../../calls/core.js";
import { atMost } from "../../runtime/context.js";
import { Connection } from "../../server/connection.js";
import type { Dispatcher } from "../../server/dispatcher.js";
import type { Idempotency } from "../../server/idempotency.js";
import type { Metrics } from "../../server/metrics.js";
import type { Peer } from "../../server/peer.js";
import { farmQueries } from "../../store/farm.js";
import { PunctualDispatcher } from "../overdue.js";
import type { Roster } from "../roster.js";
import type { Lanes } from "../transport/lanes.js";
import { contentOf, withHash } from "../transport/transfer.js";
import { type Tunnel, tunnelLost } from "../transport/tunnel.js";
import { LANES, type Lane, type Purpose, purpose, type WorkerMethods, workerMethods } from "../wire.js";
import type { Router } from "./calls.js";
import { subscriptionsOf } from "./events.js";
import { WorkerFiles } from "./files.js";
import { createUserMethods, type OwnMethods } from "./methods.js";
import { Offers } from "./offers.js";
import { Presence } from "./presence.js";
import type { ReachCaller } from "./reversals.js";
import { Translator } from "./translator.js";
import type { Guest } from "./visit.js";

const FLUSH_MS = 1000;
const MAX_USERS = 10_000;

export interface WorkerSetup {
  name: string;
  config: FarmConfig;
  core: Core;
  own: OwnMethods;
  idempotency: Idempotency;
  metrics: Metrics;
  lanes: Lanes;
  roster: Roster;
}

interface User {
  guest: Guest;
  dispatcher: Dispatcher<WorkerMethods>;
  tunnels: Set<Tunnel>;
}

/** Offers this machine's devices to a farm's users, over the tunnels that they open. */
export class Worker {
  readonly presence: Presence;
  readonly #files: WorkerFiles;
  readonly #users = new Map<string, User>();
  readonly #connections = new Set<Connection>();
  readonly #routers = new WeakMap<Peer, Router>();
  #opened = 0;
  #isDraining = false;

  constructor(private readonly setup: WorkerSetup) {
    const { name, config, core, lanes, roster } = setup;
    this.#files = new WorkerFiles(core, config.maxFileMegabytes);
    this.presence = new Presence({
      ...{ name, roster, clock: core.clock, log: core.log, bus: lanes.calls.bus },
      instance: farmQueries(core.store).instance(),
      graceMs: config.graceSeconds * 1000,
      users: () => [...this.#users].flatMap(([user, { tunnels }]) => (tunnels.size > 0 ? user : [])).slice(0, 100),
      onReset: (why) => this.#closeTunnels(tunnelLost(`${name} ${why}.`)),
    });
    for (const lane of LANES) {
      // handset.to.<worker>.<user>.<lane>.<boot>.<router>.<number>
      lanes[lane].tunnels.listen(`${SUBJECTS.toWorker(name, "*")}.${lane}.>`, ([, , , user = "", , boot, ...id]) => {
        if (!MEMBER_NAME.test(user) || id.length !== 2 || !this.presence.serves(boot)) return undefined;
        const subjectOf = (own: Lane, number = id[1]) =>
          [SUBJECTS.fromWorker(name, user), own, id[0], number, boot].join(".");
        const reach: ReachCaller = (port) =>
          lanes.bulk.tunnels.open(subjectOf("bulk", `back${++this.#opened}`), { port }, config.graceSeconds * 1000);
        return { subject: subjectOf(lane), accept: (tunnel, bytes) => this.#accept(user, tunnel, bytes, reach) };
      });
    }
  }

  /** Takes no more requests. Resolves once those in flight are answered and have stopped. */
  async drain(): Promise<void> {
    this.#isDraining = true;
    this.presence.leave();
    await Promise.all([...this.#users.values()].map(({ dispatcher }) => dispatcher.drain()));
  }

  abortAll(): void {
    for (const { dispatcher } of this.#users.values()) dispatcher.abortAll();
  }

  async stop(): Promise<void> {
    await atMost(FLUSH_MS, this.setup.core.clock, Promise.all([...this.#connections].map((each) => each.close())));
    this.#closeTunnels(tunnelLost(`${this.setup.name} was stopped.`));
    this.#files.stop();
  }

  #closeTunnels(reason: HandsetError): void {
    for (const { tunnels } of this.#users.values()) for (const tunnel of tunnels) tunnel.destroy(reason);
  }

  #accept(name: string, tunnel: Tunnel, bytes: Buffer, reach: ReachCaller): void {
    const { data } = purpose.safeParse(tryParseJson(bytes.toString()));
    const serve = async () => {
      if (!data) throw new HandsetError("invalid_request", "The tunnel does not say what it is for.");
      const user = this.#userOf(name);
      if (user.tunnels.size >= LIMITS.connections) {
        throw new HandsetError("overloaded", `${name} already has ${LIMITS.connections} connections here. Close some.`);
      }
      user.tunnels.add(tunnel.once("close", () => user.tunnels.delete(tunnel)));
      await this.#serve(user, tunnel, data, reach);
    };
    serve().catch((error) => tunnel.destroy(toHandsetError(error)));
  }

  async #serve({ guest, dispatcher }: User, tunnel: Tunnel, asked: Purpose, reach: ReachCaller): Promise<void> {
    const { clock, background } = this.setup.core;
    if (asked.for === "requests") {
      const connection = new Connection(tunnel, dispatcher, clock);
      dispatcher.subscriptions.add(connection, ["progress"]);
      this.#routers.set(connection, { isSameVersion: asked.version === packageVersion(), reach });
      this.#connections.add(connection);
      // A router never half-closes: it has gone, or has seen this end close.
      tunnel.once("end", () => tunnel.end()).once("close", () => this.#connections.delete(connection));
    } else if (asked.for === "upload") {
      tunnel.end(
        await this.#files.store(guest.ids.user, asked, tunnel.iterator({ destroyOnReturn: false }), background),
      );
    } else {
      const { kind, path } = guest.offers.get(asked.handle);
      if (kind === "socket") return splice(tunnel, connect({ path, allowHalfOpen: true }));
      const content = await contentOf(path, background);
      if (!content) throw new HandsetError("file_not_found", "The worker has pruned that file. Make the call again.");
      await pipeline(
        withHash(content, () => {}),
        tunnel.resume(),
      );
    }
  }

  #userOf(user: string): User {
    const known = this.#users.get(user);
    if (known) return known;
    if (this.#isDraining) throw tunnelLost(`${this.setup.name} was stopped.`);
    if (this.#users.size >= MAX_USERS)
      throw new HandsetError("overloaded", `This worker has met ${MAX_USERS} users. Restart it.`);
    const { name, core, own, idempotency, metrics } = this.setup;
    const ids = new Translator(name, user);
    const guest = { worker: name, ids, files: this.#files, offers: new Offers() };
    const subscriptions = subscriptionsOf(ids, core.pool);
    const routerOf = (peer: Peer) => this.#routers.get(peer) as Router;
    const dispatcher = new PunctualDispatcher({
      methods: workerMethods,
      handlers: createUserMethods({ core, own, guest, subscriptions, routerOf }),
      mountedTimeoutMs: () => undefined,
      idempotency: { once: (key, ...rest) => idempotency.once(ids.prefix + key, ...rest) },
      ...{ subscriptions, metrics, clock: core.clock, log: core.log },
    });
    const made = { guest, dispatcher, tunnels: new Set<Tunnel>() };
    this.#users.set(user, made);
    return made;
  }
}
