// The glass stays in portrait when the interface turns. This is worked out apart from the driver's own geometry.

import { convertImage, decodePng, encodePng } from "../../../host/images/convert.js";
import { renderer } from "../renderer.js";
import type { RpcCall } from "./rpcs/rpc.js";
import type { Simulator } from "./simulator.js";

function isLetterboxed({ conditions, player }: Simulator) {
  return Boolean(conditions.letterboxed) && player.rotation % 2 === 1;
}

export const deviceRotation = ({ conditions, player }: Simulator) => (conditions.letterboxed ? 0 : player.rotation);

/** The glass in the points that the companion counts: its pixels over their density. */
export const panelOf = ({ model }: Simulator) => model.panel ?? model;

/** Where a point of the glass is in the interface. */
function toInterface(simulator: Simulator, { x, y }) {
  const { width, height } = simulator.model;
  if (isLetterboxed(simulator)) {
    const zoom = width / height;
    return { x: x / zoom, y: (y - (height - width * zoom) / 2) / zoom };
  }
  return [
    { x, y },
    { x: y, y: width - x },
    { x: width - x, y: height - y },
    { x: height - y, y: x },
  ][simulator.player.rotation];
}

/** The panel as it is held. */
export function displaySize(simulator: Simulator) {
  const { width, height } = panelOf(simulator);
  return deviceRotation(simulator) % 2 === 0 ? { width, height } : { width: height, height: width };
}

/** What a companion that knows the display does to a point. */
function unrotated(simulator: Simulator, { x, y }) {
  const { width, height } = panelOf(simulator);
  return [
    { x, y },
    { x: width - y, y: x },
    { x: width - x, y: height - y },
    { x: y, y: height - x },
  ][deviceRotation(simulator)];
}

const clamp = (value: number, most: number) => Math.min(Math.max(value, 0), most);

/** Where a touch lands in the interface. It reaches the simulator as a share of the panel. */
export function touchedPoint({ simulator, reportsDisplay }: RpcCall, point) {
  const { width, height } = displaySize(simulator);
  const { x, y } = reportsDisplay
    ? unrotated(simulator, { x: clamp(point.x, width), y: clamp(point.y, height) })
    : point;
  const [{ model }, panel] = [simulator, panelOf(simulator)];
  return toInterface(simulator, { x: x * (model.width / panel.width), y: y * (model.height / panel.height) });
}

/** The point of the interface that a query asks about. It reaches the simulator unscaled. */
export function queriedPoint({ simulator, reportsDisplay }: RpcCall, { x, y }) {
  if (!reportsDisplay) return toInterface(simulator, { x, y });
  const { width, height } = displaySize(simulator);
  if (x !== clamp(x, width) || y !== clamp(y, height)) {
    const [across, down, wide, high] = [x, y, width, height].map((length) => length.toFixed(1));
    throw new Error(`Touch point (${across}, ${down}) is outside the display's point bounds (${wide} x ${high})`);
  }
  return toInterface(simulator, unrotated(simulator, { x, y }));
}

/** Where a box of the interface is on the glass of a turned device. */
export function boxOnGlass({ model, player }: Simulator, box) {
  let turned = box;
  let [across, down] = player.rotation % 2 === 1 ? [model.height, model.width] : [model.width, model.height];
  for (let turn = 0; turn < player.rotation; turn++) {
    turned = { left: down - turned.bottom, top: turned.left, right: down - turned.top, bottom: turned.right };
    [across, down] = [down, across];
  }
  return turned;
}

/** An iPhone shows no status bar in landscape. */
function statusBarHeight({ model, player }: Simulator) {
  if (model.name.startsWith("iPad")) return 24;
  if (player.rotation % 2 === 1) return 0;
  return model.name.startsWith("iPhone SE") ? 20 : 44;
}

/** The frame buffer, as a PNG. */
export async function picture(simulator: Simulator) {
  const { player, model } = simulator;
  const scale = (model.density * panelOf(simulator).width) / model.width;
  const scene = { ...player.scene(), statusBarHeight: statusBarHeight(simulator) };
  if (!isLetterboxed(simulator)) {
    const png = await renderer.png(scene, scale);
    return player.rotation === 0 ? png : (await convertImage(png, { turns: player.rotation })).data;
  }
  const small = await decodePng(await renderer.png(scene, (scale * model.width) / model.height));
  const height = Math.round(model.height * scale);
  const data = Buffer.alloc(small.width * height * 4);
  small.data.copy(data, Math.round((height - small.height) / 2) * small.width * 4);
  return encodePng({ width: small.width, height, data });
}
