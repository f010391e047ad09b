import type { Fields } from "../../../protocol/envelope.js";
import { type Topic, topics } from "../../../protocol/events.js";
import type { Pool } from "../../pool/pool.js";
import { keptFromVisitor } from "../../pool/refusals.js";
import { BROADCAST_TOPICS } from "../../runtime/events.js";
import { Subscriptions } from "../../server/subscriptions.js";
import { SHARED_TOPICS } from "../wire.js";
import type { Translator } from "./translator.js";

const has = (list: readonly string[], topic: string) => list.includes(topic);

/** One user's subscriptions. Of a device that another holds they get only that it is there, and who has it. */
export function subscriptionsOf(ids: Translator, pool: Pool): Subscriptions {
  const subscriptions: Subscriptions = new Subscriptions((peer, topic, event: Fields) => {
    if (topic === "progress" || !Object.hasOwn(topics, topic)) return peer.notify(topic, event);
    const isBroadcast = has(BROADCAST_TOPICS, topic);
    if (isBroadcast && !has(SHARED_TOPICS, topic)) return;
    const deviceId = String(event.deviceId);
    const holder = typeof event.sessionId === "string" ? event.sessionId : pool.holderOf(deviceId);
    if (holder === undefined || ids.owns(holder) || topic === "device" || topic === "lease") {
      return peer.notify(topic, ids.outward(topics[topic as Topic], event));
    }
    if (isBroadcast) return;
    const { message, code } = ids.error(keptFromVisitor({ label: ids.device(deviceId) }, { sessionId: holder }));
    peer.notify("ended", { subscriptionId: event.subscriptionId, topic, error: message, code });
    subscriptions.end(peer, String(event.subscriptionId));
  });
  return subscriptions;
}
