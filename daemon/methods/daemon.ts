import { packageVersion } from "../../host/installation/package.js";
import type { daemonMethods } from "../../protocol/methods/daemon.js";
import type { Core } from "../calls/core.js";
import type { Driver } from "../drivers/driver.js";
import type { VirtualOptions } from "../drivers/virtual/index.js";
import type { MethodHandlers } from "../server/handler.js";
import type { Metrics } from "../server/metrics.js";
import type { Subscriptions } from "../server/subscriptions.js";

export function createDaemonMethods(
  core: Core,
  parts: {
    drivers: readonly Driver[];
    virtual: VirtualOptions;
    metrics: Metrics;
    subscriptions: Subscriptions;
    subscribe: MethodHandlers<typeof daemonMethods>["daemon/subscribe"];
  },
): MethodHandlers<typeof daemonMethods> {
  const { clock, places } = core;
  const { drivers, virtual, metrics, subscriptions } = parts;
  const started = { at: clock.now(), monotonic: clock.monotonic() };
  const version = packageVersion();
  return {
    "ide/ping": () => ({ ok: true, timestamp: clock.now() }),
    "daemon/info": () => ({
      version,
      pid: process.pid,
      startedAt: started.at,
      socketPath: places.socket,
      home: places.home,
      options: { virtual: virtual.count || undefined, app: virtual.appFile, motion: virtual.motion },
      drivers: drivers.map(({ name }) => name),
    }),
    "daemon/cancel": ({ requestId }, { peer }) => ({ cancelled: peer.cancel(requestId) }),
    "daemon/subscribe": parts.subscribe,
    "daemon/unsubscribe": ({ subscriptionId }, { peer }) => ({ ended: subscriptions.end(peer, subscriptionId) }),
    "daemon/metrics": () => {
      const { rss, heapUsed } = process.memoryUsage();
      return {
        uptimeMs: Math.round(clock.monotonic() - started.monotonic),
        memory: { rssBytes: rss, heapUsedBytes: heapUsed },
        handles: process.getActiveResourcesInfo().length,
        connections: metrics.connections,
        inFlight: metrics.inFlight,
        subscriptions: subscriptions.size,
        calls: metrics.calls,
      };
    },
  };
}
