import type { Core } from "../calls/core.js";
import type { Subscription } from "../server/subscription.js";
import { follow } from "./follow.js";
import { type EntryFilter, entryMatcher } from "./log-filter.js";

/** Feeds one subscription with a device's log until either ends. */
export async function streamLogs(
  core: Core,
  deviceId: string,
  filter: EntryFilter & { appId?: string },
  subscription: Subscription,
): Promise<void> {
  const matches = entryMatcher(filter);
  const source = { deviceId, capability: "followLogs", signal: subscription.ended } as const;
  const { message, code } = await follow(core, source, async ({ device }, ctx) => {
    for await (const entry of device.followLogs({ appId: filter.appId, level: filter.level }, ctx)) {
      if (matches(entry)) subscription.offer("log", { deviceId, entry });
    }
  });
  subscription.deliver("ended", { topic: "log", error: message, code });
}
