import { HandsetError, hasCode } from "../../../../protocol/errors.js";
import type { Point } from "../../../../protocol/models/screen.js";
import { backgroundContext, type Context, untilAborted, within } from "../../../runtime/context.js";
import type { Request } from "./client.js";
import type { Companion, CompanionLink } from "./companion.js";
import { unreachable } from "./failures.js";
import type { HIDEvent_HIDButtonType, HIDEvent_HIDDirection } from "./generated/idb_pb.js";

export type HidEvent = Request<"hid">;

// The generated enums are imported as types only, so that protobuf is loaded with the first call and not at start.
export const DOWN: HIDEvent_HIDDirection.DOWN = 0;
export const UP: HIDEvent_HIDDirection.UP = 1;

/** How much longer than its own length a gesture may take before its companion counts as hung. */
const HANG_MS = 15_000;
const MS_PER_EVENT = 20;
/** A dead key and a letter, each with a modifier. */
const MAX_EVENTS_PER_CHARACTER = 8;

export const SHIFT = 225;
const OPTION = 226;
export const COMMAND = 227;

export function touch(direction: HIDEvent_HIDDirection, point: Point): HidEvent {
  return { event: { case: "press", value: { direction, action: { action: { case: "touch", value: { point } } } } } };
}

function key(direction: HIDEvent_HIDDirection, usage: number): HidEvent {
  const value = { keycode: BigInt(usage) };
  return { event: { case: "press", value: { direction, action: { action: { case: "key", value } } } } };
}

/** Presses the keys in order and lets them go in reverse. */
export function chord(...usages: number[]): HidEvent[] {
  return [...usages.map((usage) => key(DOWN, usage)), ...usages.toReversed().map((usage) => key(UP, usage))];
}

export function buttonPress(button: HIDEvent_HIDButtonType): HidEvent[] {
  return [DOWN, UP].map((direction) => ({
    event: { case: "press", value: { direction, action: { action: { case: "button", value: { button } } } } },
  }));
}

export function delay(ms: number): HidEvent {
  return { event: { case: "delay", value: { duration: ms / 1000 } } };
}

function lengthMs(events: readonly HidEvent[]): number {
  let total = events.length * MS_PER_EVENT;
  for (const { event } of events) {
    if (event?.value && "duration" in event.value) total += (event.value.duration ?? 0) * 1000;
    if (event?.case === "text") total += (event.value.text?.length ?? 0) * MAX_EVENTS_PER_CHARACTER * MS_PER_EVENT;
  }
  return total;
}

/**
 * Plays events in one call, at most once. `letGo` is played when the caller gives up part-way, so that the next
 * gesture does not find a finger or a modifier still down.
 */
export async function play(
  companion: Companion,
  events: readonly HidEvent[],
  ctx: Context,
  letGo: readonly HidEvent[] = [],
): Promise<void> {
  const link = await companion.link(ctx);
  const problem = link.inputProblem && (await untilAborted(link.inputProblem, ctx.signal));
  if (problem) {
    // The next call then finds a companion that has been upgraded in the meantime.
    companion.discard(link);
    throw new HandsetError("unsupported", problem);
  }
  ctx.signal.throwIfAborted();
  // It went while its fit was being checked, and nothing has been sent.
  if (!link.client.connected) throw unreachable(link.endpoint.label, "it went away as it started");
  try {
    await within(ctx, { timeoutMs: lengthMs(events) + HANG_MS }, (ctx) => link.client.send("hid", events, ctx));
  } catch (error) {
    if (ctx.signal.aborted) {
      await recover(companion, link, letGo, ctx);
      throw error;
    }
    if (hasCode(error, "timeout", "outcome_unknown", "device_not_ready")) companion.discard(link);
    if (!hasCode(error, "timeout")) throw error;
    throw new HandsetError(
      "outcome_unknown",
      "idb_companion stopped answering during the input, so it may or may not have happened. " +
        "The next call gets a new connection: look at the screen before trying again.",
    );
  }
}

/** Plays keys, and leaves no modifier down. */
export function pressKeys(companion: Companion, events: readonly HidEvent[], ctx: Context): Promise<void> {
  const letGo = [SHIFT, OPTION, COMMAND].map((usage) => key(UP, usage));
  return play(companion, events, ctx, letGo);
}

/** A companion that does not answer this either is hung, however short its callers' deadlines are. */
async function recover(
  companion: Companion,
  link: CompanionLink,
  letGo: readonly HidEvent[],
  ctx: Context,
): Promise<void> {
  await within(backgroundContext(ctx), { timeoutMs: 2000 }, (ctx) =>
    link.client.send("hid", [...letGo, delay(0)], ctx),
  ).catch(() => companion.discard(link));
}
