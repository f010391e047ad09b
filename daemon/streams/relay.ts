import type { MethodParams } from "../../protocol/methods/index.js";
import { onAbort } from "../runtime/context.js";
import { BROADCAST_TOPICS, type Events } from "../runtime/events.js";
import type { Subscription } from "../server/subscription.js";

/** Gives a subscription the events that it asked for, until it ends. */
export function relayBroadcasts(
  events: Events,
  params: MethodParams<"daemon/subscribe">,
  subscription: Subscription,
): void {
  for (const topic of BROADCAST_TOPICS.filter((name) => params.topics.includes(name))) {
    const stopListening = events.on(topic, (event) => {
      const about: { deviceId?: string; sessionId?: string } = "changed" in event ? params : event;
      if (params.deviceId !== undefined && about.deviceId !== params.deviceId) return;
      if (params.sessionId !== undefined && topic !== "device" && about.sessionId !== params.sessionId) return;
      subscription.offer(topic, event);
    });
    onAbort(subscription.ended, stopListening);
  }
}
