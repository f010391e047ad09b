import { findPlaces, type Places } from "../host/places.js";
import { loadConfig } from "../host/user-files/config.js";
import { shuttingDown } from "../protocol/errors.js";
import { type Methods, methods } from "../protocol/methods/index.js";
import type { Core } from "./calls/core.js";
import { Flags } from "./calls/flags.js";
import { ToolRunner } from "./calls/runner.js";
import { createDrivers } from "./drivers/index.js";
import type { VirtualOptions } from "./drivers/virtual/index.js";
import type { Member } from "./farm/index.js";
import { createFeatures } from "./features.js";
import { createDaemonMethods } from "./methods/daemon.js";
import { createIdeMethods } from "./methods/ide.js";
import { createResourceMethods } from "./methods/resources.js";
import { createSessionMethods } from "./methods/sessions.js";
import { createSubscribe } from "./methods/subscribe.js";
import { createToolMethods } from "./methods/tools.js";
import { createTranscriptMethods } from "./methods/transcripts.js";
import { createVirtualMethods } from "./methods/virtual.js";
import { createMounts } from "./mounts/index.js";
import { Pool } from "./pool/pool.js";
import { createResources } from "./resources/index.js";
import { Artifacts } from "./runtime/artifacts.js";
import type { Clock } from "./runtime/clock.js";
import { atMost, backgroundContext } from "./runtime/context.js";
import { Events } from "./runtime/events.js";
import { claimHome } from "./runtime/home.js";
import type { Log } from "./runtime/log.js";
import { openLog } from "./runtime/log-file.js";
import { SecretKeeper } from "./secrets/device-secrets.js";
import { Dispatcher } from "./server/dispatcher.js";
import type { MethodHandlers } from "./server/handler.js";
import { Idempotency } from "./server/idempotency.js";
import { Metrics } from "./server/metrics.js";
import { Server } from "./server/server.js";
import { Subscriptions } from "./server/subscriptions.js";
import { openStore } from "./store/store.js";

/** At shutdown: how long requests in flight may go on, how long they then have to stop, and how long clean-up has. */
const GRACE_MS = 5000;
const ABORT_MS = 3000;
const CLEAN_UP_MS = 15_000;
/** Tools stop before the devices that they use, but one that hangs must not use up the devices' time. */
const TOOLS_FIRST_MS = 4000;

export interface DaemonSetup {
  env: NodeJS.ProcessEnv;
  clock: Clock;
  virtual: VirtualOptions;
}

export interface Daemon {
  readonly places: Places;
  readonly log: Log;
  stop(): Promise<void>;
}

/** Wires the daemon together and starts listening. Nothing touches a device until the home and the socket are ours. */
export async function startDaemon({ env, clock, virtual }: DaemonSetup): Promise<Daemon> {
  const places = findPlaces(env);
  const config = await loadConfig(places.config);
  const releaseHome = claimHome(places.home);
  const log = openLog(places.logs, config.logLevel);
  const drivers = await createDrivers({ config, env, home: places.home, clock, log }, virtual);
  const store = openStore(places.database, log);
  const events = new Events(log);
  const flags = new Flags(store);
  const pool = new Pool({ drivers, store, events, config, clock, log });
  const stopping = new AbortController();
  const core: Core = {
    places,
    config,
    env,
    clock,
    log,
    store,
    events,
    flags,
    pool,
    secrets: new SecretKeeper({ store, clock, log }),
    background: backgroundContext({ clock, log }, stopping.signal),
    artifacts: new Artifacts(places.artifacts, config.artifacts, clock, log),
    tools: new ToolRunner({ pool, events, flags, config, clock }, () => features),
    get farm() {
      return member?.farm;
    },
  };
  const features = createFeatures(core);
  const mounts = createMounts(core);
  const metrics = new Metrics();
  const subscriptions = new Subscriptions();
  const idempotency = new Idempotency(store, clock, log);
  const subscribeIn = createSubscribe(core);
  const handlers: MethodHandlers<Methods> = {
    ...createDaemonMethods(core, { drivers, virtual, metrics, subscriptions, subscribe: subscribeIn(subscriptions) }),
    ...createSessionMethods(core),
    ...createToolMethods(core, mounts),
    ...createResourceMethods([...createResources(core), ...features.resources], mounts),
    ...createIdeMethods(core),
    ...createTranscriptMethods(core),
    ...createVirtualMethods(drivers),
    "farm/status": () => ({ enabled: false, servers: [], workers: [] }),
  };
  const member: Member | undefined =
    config.farm &&
    (await import("./farm/index.js")).joinFarm(config.farm, {
      core,
      own: { handlers, subscribeIn },
      idempotency,
      metrics,
      subscriptions,
    });
  const dispatcher = new Dispatcher({
    methods,
    handlers: { ...handlers, ...member?.handlers },
    mountedTimeoutMs: (tool) => mounts.timeoutMs(tool),
    idempotency,
    subscriptions,
    metrics,
    clock,
    log,
  });
  const server = new Server({ places, dispatcher, metrics, clock, log });

  await server.listen();
  // In the same turn of the event loop, so the leases are restored before any request is read.
  pool.start();
  member?.start();
  core.artifacts.prune();

  async function stop(): Promise<void> {
    const answered = Promise.all([dispatcher.drain(), member?.drain()]);
    pool.drain();
    await atMost(GRACE_MS, clock, answered);
    dispatcher.abortAll();
    member?.abortAll();
    stopping.abort(shuttingDown());
    await atMost(ABORT_MS, clock, answered);
    const failed = (error: unknown) => log.error({ err: error }, "a part failed to stop");
    const tools = features.stop().catch(failed);
    const devices = atMost(TOOLS_FIRST_MS, clock, tools).then(() => pool.stop());
    await atMost(
      CLEAN_UP_MS,
      clock,
      Promise.all([tools, devices.catch(failed), mounts.stop().catch(failed), member?.stop().catch(failed)]),
    );
    // The home goes before the socket, so that whoever sees the socket gone can start another daemon.
    store.close();
    releaseHome();
    await server.close();
  }
  return { places, log, stop };
}
