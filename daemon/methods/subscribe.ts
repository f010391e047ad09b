import { HandsetError } from "../../protocol/errors.js";
import type { daemonMethods } from "../../protocol/methods/daemon.js";
import type { MethodParams } from "../../protocol/methods/index.js";
import type { Core } from "../calls/core.js";
import type { Context } from "../runtime/context.js";
import type { MethodHandlers } from "../server/handler.js";
import type { Subscriptions } from "../server/subscriptions.js";
import { findSource } from "../streams/follow.js";
import { streamLogs } from "../streams/logs.js";
import { PictureStreams } from "../streams/pictures.js";
import { relayBroadcasts } from "../streams/relay.js";
import { VideoStreams } from "../streams/video.js";

type Params = MethodParams<"daemon/subscribe">;

/** A device's stream is read once, whichever set of subscriptions its subscribers are in. */
export function createSubscribe(
  core: Core,
): (subscriptions: Subscriptions) => MethodHandlers<typeof daemonMethods>["daemon/subscribe"] {
  const video = new VideoStreams(core);
  const pictures = new PictureStreams(core, { jpeg: false });
  const jpegs = new PictureStreams(core, { jpeg: true });

  function sourceOf(
    params: Params,
    capability: "followLogs" | "streamVideo" | "screenshot",
    ctx: Context,
  ): Promise<string> {
    const { deviceId, sessionId } = params;
    if (deviceId === undefined && sessionId === undefined) {
      throw new HandsetError("invalid_params", "The log, video and picture topics need a deviceId or a sessionId.");
    }
    return findSource(core, { deviceId, sessionUuid: sessionId }, capability, ctx);
  }

  return (subscriptions) =>
    async (params, { ctx, peer }) => {
      const logsOf = params.topics.includes("log") && (await sourceOf(params, "followLogs", ctx));
      const videoOf = params.topics.includes("video") && (await sourceOf(params, "streamVideo", ctx));
      const picturesOf = params.topics.includes("picture") && (await sourceOf(params, "screenshot", ctx));
      const subscription = subscriptions.add(peer, params.topics);
      relayBroadcasts(core.events, params, subscription);
      // After the response, so that a client has the subscription's id before a stream's first event.
      setImmediate(() => {
        if (logsOf) void streamLogs(core, logsOf, params, subscription);
        if (videoOf) video.watch(videoOf, subscription, { maxSide: params.maxSide });
        if (picturesOf) (params.jpeg ? jpegs : pictures).watch(picturesOf, subscription);
      });
      return { subscriptionId: subscription.id };
    };
}
