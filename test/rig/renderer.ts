import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { draw, pictureKey, Renderer } from "../../daemon/drivers/virtual/render/index.js";
import { doublesFolder } from "./paths.js";

/** The doubles of a run show the same few screens, so each leaves its pictures for the others. */
export const renderer = new Renderer(async (scene, scale) => {
  const path = join(doublesFolder, `${pictureKey(scene, scale)}.png`);
  if (existsSync(path)) return readFileSync(path);
  const png = await draw(scene, scale);
  writeFileSync(`${path}.${process.pid}`, png);
  renameSync(`${path}.${process.pid}`, path);
  return png;
});
