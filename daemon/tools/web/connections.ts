import { randomUUID } from "node:crypto";
import { HandsetError } from "../../../protocol/errors.js";
import type { DeviceCall } from "../../calls/call.js";
import type { Channel } from "../../drivers/operations/web.js";
import type { Tenancy } from "../../pool/leases/tenancy.js";
import { type Context, untilAborted } from "../../runtime/context.js";

const MAX_CONNECTIONS = 32;
/** Of the page's messages that wait for a slow caller. */
const MAX_WAITING_LENGTH = 64 * 1024 * 1024;

/** The inspector connections of each holder. One lasts as long as the call that made it. */
const channelsOf = new WeakMap<Tenancy, Map<string, Channel | undefined>>();

/** Passes a page's messages to the caller in order, until the page closes. */
export async function connect(page: string, { device, tenancy }: DeviceCall, ctx: Context): Promise<void> {
  const channels = channelsOf.get(tenancy) ?? new Map<string, Channel | undefined>();
  channelsOf.set(tenancy, channels);
  if (channels.size >= MAX_CONNECTIONS) {
    throw new HandsetError("overloaded", `${MAX_CONNECTIONS} inspector connections are open already. Close one.`);
  }
  const connectionId = randomUUID();
  const waiting: string[] = [];
  let [waitingLength, isOpen, wake] = [0, true, () => {}];
  const listener = {
    message(text: string) {
      waitingLength += text.length;
      if (waitingLength <= MAX_WAITING_LENGTH) waiting.push(text);
      else waitingLength = Number.POSITIVE_INFINITY;
      wake();
    },
    closed() {
      isOpen = false;
      wake();
    },
  };
  channels.set(connectionId, undefined);
  try {
    channels.set(connectionId, await device.connectWebPage(page, listener, ctx));
    ctx.note(`connected to page ${page}`);
    await untilAborted(ctx.send({ item: { connectionId } }), ctx.signal);
    while (isOpen || waiting.length > 0) {
      if (waitingLength > MAX_WAITING_LENGTH) {
        throw new HandsetError("overloaded", "The page's messages came faster than they were read. Connect again.");
      }
      const message = waiting.shift();
      waitingLength -= message?.length ?? 0;
      const woken = () =>
        new Promise<void>((resolve) => {
          wake = resolve;
        });
      await untilAborted(message === undefined ? woken() : ctx.send({ item: { message } }), ctx.signal);
    }
  } finally {
    channels.get(connectionId)?.close();
    channels.delete(connectionId);
  }
}

export async function send(connectionId: string, messages: readonly string[], { tenancy, ctx }: DeviceCall) {
  const channel = channelsOf.get(tenancy)?.get(connectionId);
  if (!channel) throw new HandsetError("action_failed", "That connection is not open. Make another with webConnect.");
  await untilAborted(Promise.all(messages.map((message) => channel.send(message))), ctx.signal);
}
