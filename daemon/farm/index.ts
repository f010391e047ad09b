import type { FarmConfig } from "../../protocol/config/farm.js";
import type { Methods } from "../../protocol/methods/index.js";
import type { Core } from "../calls/core.js";
import type { Farm } from "../calls/farm.js";
import type { MethodHandlers } from "../server/handler.js";
import type { Idempotency } from "../server/idempotency.js";
import type { Metrics } from "../server/metrics.js";
import type { Subscriptions } from "../server/subscriptions.js";
import { Roster } from "./roster.js";
import { Calls } from "./router/calls.js";
import { createRouterMethods } from "./router/methods.js";
import { createParts } from "./router/parts.js";
import { farmStatus } from "./status.js";
import { openLanes } from "./transport/lanes.js";
import { Worker } from "./worker/index.js";
import type { OwnMethods } from "./worker/methods.js";

export interface MemberSetup {
  core: Core;
  own: OwnMethods;
  idempotency: Idempotency;
  metrics: Metrics;
  subscriptions: Subscriptions;
}

/** This daemon's part in a farm. */
export interface Member {
  /** Present for a user. */
  farm?: Farm;
  /** These take the place of the daemon's own. */
  handlers: Partial<MethodHandlers<Methods>>;
  start(): void;
  /** Takes no more requests from users, and resolves once those in flight have stopped. */
  drain(): Promise<void>;
  abortAll(): void;
  stop(): Promise<void>;
}

/** Makes the daemon a worker, a user's router, or both. */
export function joinFarm(config: FarmConfig, setup: MemberSetup): Member {
  const { core, own, subscriptions } = setup;
  const lanes = openLanes(config, core);
  const roster = new Roster(lanes.calls.bus, core.clock, config);
  const worker =
    config.worker === undefined ? undefined : new Worker({ ...setup, name: config.worker, config, lanes, roster });
  const parts = config.user === undefined ? undefined : createParts(core, config.user, lanes, roster);
  const calls = parts && new Calls(parts);
  const member = { core, config, lanes, roster, presence: worker?.presence, remotes: parts?.remotes };
  return {
    farm: calls,
    handlers: {
      ...(parts && calls && createRouterMethods(parts, calls, own.handlers, subscriptions)),
      "farm/status": (_params, { ctx }) => farmStatus(member, ctx),
    },
    start() {
      for (const { bus } of Object.values(lanes)) bus.start();
    },
    async drain() {
      parts?.line.close();
      await worker?.drain();
    },
    abortAll: () => worker?.abortAll(),
    async stop() {
      parts?.recordings.stop();
      parts?.remotes.stop();
      roster.stop();
      await worker?.stop();
      await Promise.all(Object.values(lanes).map(({ bus }) => bus.stop()));
    },
  };
}
