// W3C actions as FBW3CActionsSynthesizer.m turns them into touches.
import type { Player } from "../../../daemon/drivers/virtual/app/index.js";
import { isTooBrief, strokeOf } from "../ios/finger.js";
import { WdaError } from "./errors.js";

const SAMPLE_MS = 16;

const refuse = (message: string) => new WdaError("unknown error", message);

/** The first move puts the finger down. A pause makes no event, so the move after one is spread over both. */
function touchesOf({ type, id, parameters, actions }) {
  if (type !== "pointer") throw refuse(`Only actions of '(pointer, key)' types are supported. '${type}' is given`);
  if (!id) throw refuse("The mandatory action id field is missing or empty");
  if (parameters?.pointerType !== "touch") throw refuse("Only pointer type 'touch' is supported.");
  const touches = [];
  let [at, atMs] = [undefined, 0];
  for (const [index, { type, duration = 0, x, y }] of actions.entries()) {
    if (!(duration >= 0)) throw refuse("Duration must be a valid positive number");
    atMs += duration;
    if (type === "pause") continue;
    if (type === "pointerMove") {
      if (typeof x !== "number" || typeof y !== "number") throw refuse("Both 'x' and 'y' options should be set");
      at = { x, y };
    } else if (!at) throw refuse(`The '${type}' action item must be preceded by pointerMove item`);
    const path = touches.at(-1);
    const followsFirstMove = touches.length === 1 && path.length === 1 && actions[index - 1]?.type === "pointerMove";
    if (!path || (type === "pointerDown" && !followsFirstMove)) touches.push([{ ...at, atMs }]);
    else if (type !== "pointerDown") path.push({ ...at, atMs });
  }
  return touches;
}

/** The places that the screen reports between a path's events. */
function sampled(path) {
  return path.flatMap((to, index) => {
    const from = path[index - 1] ?? to;
    const steps = Math.max(1, Math.round((to.atMs - from.atMs) / SAMPLE_MS));
    const along = (key: string, step: number) => from[key] + ((to[key] - from[key]) * step) / steps;
    return Array.from({ length: steps }, (_, at) => ({
      x: along("x", at + 1),
      y: along("y", at + 1),
      atMs: along("atMs", at + 1),
    }));
  });
}

const apart = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

export async function performActions(player: Player, actions) {
  if (!actions?.length) throw refuse("Actions list cannot be empty");
  const [touches, others] = actions.map(touchesOf);
  const [path] = touches;
  const [down, up] = [path[0], path.at(-1)];
  if (others) {
    const [otherDown, otherUp] = [others[0][0], others[0].at(-1)];
    const center = { x: (down.x + otherDown.x) / 2, y: (down.y + otherDown.y) / 2 };
    return player.pinch(center, apart(up, otherUp) / apart(down, otherDown));
  }
  const stroke = strokeOf(sampled(path));
  const holdMs = up.atMs - down.atMs;
  if (stroke) await player.sendStroke(stroke);
  else if (!isTooBrief({ player }, down, holdMs))
    await player.sendTap({ x: down.x, y: down.y }, { count: touches.length, holdMs });
}
