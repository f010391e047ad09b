import type { Button, ImeAction, KeyboardKey } from "../../../protocol/models/input.js";
import type { ElementFacts, Point, Screen } from "../../../protocol/models/screen.js";
import type { Context } from "../../runtime/context.js";

export interface Screenshot {
  png: Buffer;
  /** Pixels per unit of bounds and gestures. */
  scale: number;
  /** Clockwise quarter turns that make the picture upright, where the device does not do that itself. */
  turns: 0 | 1 | 2 | 3;
  /** In the units of bounds. Only from a device whose reads do not have its status bar among `systemBars`. */
  statusBarHeight?: number;
}

export interface ReadOptions {
  /** It may spend seconds on what an `incomplete` screen lacks, and may still be `incomplete`. */
  thorough?: boolean;
  /** It spends none on an empty view, whose content is read from its web page. */
  barsOnly?: boolean;
}

export interface ScreenOperations {
  readScreen(options: ReadOptions, ctx: Context): Promise<Screen>;
  /** The element that a touch at this point would reach, by the device's own account. Undefined where there is none. */
  hitTest(point: Point, ctx: Context): Promise<ElementFacts | undefined>;
  foregroundApp(ctx: Context): Promise<{ appId: string; activity?: string } | undefined>;
  screenshot(ctx: Context): Promise<Screenshot>;
}

export interface Drag {
  from: Point;
  to: Point;
  pressMs: number;
  moveMs: number;
  holdMs: number;
}

export interface Pinch {
  center: Point;
  /** Between the two fingers. */
  startDistance: number;
  endDistance: number;
  durationMs: number;
  rotationDegrees?: number;
}

export interface Typing {
  text: string;
  password?: boolean;
  /** The latest read still shows the field as it is, so a driver that needs its content can take it from there. */
  hasJustRead?: boolean;
  /** For a driver that watches the field, when that is in a web page and not in its own tree. */
  readField?: (ctx: Context) => Promise<Screen | undefined>;
}

/** Points are in the space of the screen's bounds. Text operations act on the focused field. */
export interface InputOperations {
  tap(tap: Point & { count?: 1 | 2; holdMs?: number }, ctx: Context): Promise<void>;
  /** With `withoutFling` the finger comes to rest before it lifts, where the device can be made to do that. */
  swipe(swipe: { from: Point; to: Point; durationMs: number; withoutFling?: boolean }, ctx: Context): Promise<void>;
  drag(drag: Drag, ctx: Context): Promise<void>;
  pinch(pinch: Pinch, ctx: Context): Promise<void>;
  /** Adds exactly this text to the field, or refuses before any of it is sent. */
  typeText(input: Typing, ctx: Context): Promise<void>;
  /** `length` is how much the field is known to hold. */
  clearText(field: { length?: number }, ctx: Context): Promise<void>;
  selectAll(ctx: Context): Promise<void>;
  pressButton(button: Button, ctx: Context): Promise<{ keyCode?: number }>;
  pressKey(press: { key: KeyboardKey; times?: number }, ctx: Context): Promise<{ keyCode?: number }>;
  imeAction(action: ImeAction, ctx: Context): Promise<void>;
  /** Asks for a `Screen.rotation`. The app may decline. */
  rotate(rotation: 0 | 1 | 2 | 3, ctx: Context): Promise<void>;
  shake(shake: { durationMs: number; intensity: number }, ctx: Context): Promise<void>;
  readClipboard(ctx: Context): Promise<string>;
  writeClipboard(text: string, ctx: Context): Promise<void>;
}
