export { softKeys } from "./keyboard.js";
export { loadApp } from "./load.js";
export { Player } from "./player.js";
export type { Stroke } from "./touchscreen.js";
export { type Scene, toElement, toScreen, type View } from "./view.js";
