import type { Platform } from "../../../../protocol/models/device.js";
import type { Appearance, StatusBar, TextSize } from "../../../../protocol/models/device-state.js";
import type { Button, ImeAction, KeyboardKey } from "../../../../protocol/models/input.js";
import type { Point, Screen } from "../../../../protocol/models/screen.js";
import type { AppScreen, MotionOption, ReceivedInput, VirtualApp } from "../../../../protocol/virtual-app.js";
import { type Clock, systemClock } from "../../../runtime/clock.js";
import { sleep } from "../../../runtime/context.js";
import { Apps, type LaunchOptions } from "./apps.js";
import type { Editor } from "./editor.js";
import { Focus } from "./focus.js";
import { History } from "./history.js";
import { LastRead } from "./last-read.js";
import { type Display, layOut, TEXT_SCALES, toastBounds } from "./layout.js";
import { troubleDialog } from "./system.js";
import { type Input, type Press, type Stroke, Touchscreen } from "./touchscreen.js";
import { type HitTest, nameOf, type Scene, toScreen, touchedAt, type View, viewsAt } from "./view.js";
import { AppWindow } from "./window.js";

const MAX_RECEIVED = 1000;
const MAX_RECORDED_CHARACTERS = 10_000;
const BANNER_MS = 5000;
const MAX_LISTED = 100;

interface Notification {
  appId: string;
  title: string;
  body: string;
}

export interface PlayerOptions {
  /** Chooses class names, the ids of the built-in apps, and whether trouble shows a dialog. */
  platform: Platform;
  /** In portrait, in the units of bounds and gestures. */
  width: number;
  height: number;
  /** Those units per point. */
  density?: number;
  /** Installed beside the launcher and Settings. None is launched. */
  apps?: VirtualApp[];
  clock?: Clock;
  /** Overrules what the apps' files say. */
  motion?: MotionOption;
  /** A platform's own rule for what a finger comes down on: that view and its ancestors, innermost first. */
  hitTest?: HitTest;
}

/**
 * A phone in memory that plays app files. Points and bounds are in the screen's current orientation. Input that nothing
 * takes is recorded and otherwise ignored, as on a real device. `read`, `sendTap` and `sendStroke` take the time that
 * the motion of the app in front asks for, and every other call takes effect at once.
 */
export class Player {
  readonly apps: Apps;
  readonly received = new History<ReceivedInput>(MAX_RECEIVED);
  readonly notifications = new History<Notification>(MAX_LISTED);
  /** The names of photos and videos. */
  readonly media = new History<string>(MAX_LISTED);
  appearance: Appearance = "light";
  textSize: TextSize = "large";
  statusBar: StatusBar = {};
  private askedRotation = 0;
  private banner: { title: string; body: string; until: number } | undefined;
  private lastRead: LastRead | undefined;
  private readonly focus: Focus;
  private readonly touchscreen: Touchscreen;
  private readonly clock: Clock;

  constructor(private readonly options: PlayerOptions) {
    this.clock = options.clock ?? systemClock;
    this.apps = new Apps(options.platform, this.clock);
    this.apps.setMotion(options.motion);
    for (const app of options.apps ?? []) this.apps.install(app);
    this.focus = new Focus(this.apps, () => this.scene());
    this.touchscreen = new Touchscreen({
      platform: options.platform,
      clock: this.clock,
      hitTest: options.hitTest,
      apps: this.apps,
      focus: this.focus,
      scene: () => this.scene(),
      lastRead: () => this.lastRead,
      record: (input, view) => this.record(input, view),
    });
  }

  /** The tree at this instant. Looking at it does not count as a read. */
  screen(): Screen {
    return toScreen(this.scene());
  }

  /** A read of the screen: the scene of some moment between the call and its answer. */
  async read(signal?: AbortSignal): Promise<Scene> {
    const { motion } = this.apps.front;
    const readMs = motion?.next("readMs") ?? 0;
    const beforeMs = readMs * (motion?.random("sample") ?? 0);
    if (beforeMs > 0) await this.wait(beforeMs, signal);
    const scene = this.scene();
    this.lastRead = new LastRead(scene, this.options.hitTest);
    if (readMs > 0) await this.wait(readMs - beforeMs, signal);
    return scene;
  }

  /** What is drawn at a point at this instant, and its ancestors, innermost first. Nothing on the keyboard. */
  hitTest(point: Point): View[] {
    return touchedAt(this.scene(), point, this.options.hitTest);
  }

  /** What a picture of the screen shows. */
  scene(): Scene {
    const { front, trouble, toast } = this.apps;
    const { name, screen } = front.visit;
    const { appearance, statusBar } = this;
    const display = this.display();
    const { density, textScale } = display;
    const now = this.clock.monotonic();
    const banner = this.banner && now < this.banner.until ? this.banner : undefined;
    const looks = { appearance, textScale, statusBar, banner, accent: front.installed.app.accent, moves: [] };
    const extras = { ...looks, toast: toast && { ...toast, bounds: toastBounds(toast.text, display) } };
    const prompt = this.apps.prompts.showing;
    if (screen.capture && !trouble && !prompt) return { appId: front.appId, ...screen.capture, ...extras };

    const window = new AppWindow(front, display, now);
    const { right: width, bottom: height } = window.bounds;
    const base = { width, height, density, rotation: this.rotation, appId: front.appId, activity: name, trouble };
    const contents = window.contents();
    const underAlert = (appId: string, title: string, dialog: AppScreen, id?: string): Scene => {
      const roots = layOut(dialog, display, { appId, lookup: () => title, ageMs: 0, canGoBack: false });
      return { ...base, ...extras, roots: roots.map((root) => ({ ...root, id })), backdrop: contents.roots };
    };
    if (trouble && this.options.platform === "android") {
      const dialog = troubleDialog("{{message}}", trouble.kind === "not_responding");
      return underAlert("android", trouble.message, dialog, "android:id/parentPanel");
    }
    if (prompt) {
      const { appId, activity, title, screen: dialog, frameId } = prompt;
      return { ...underAlert(appId, title, dialog, frameId), appId, activity };
    }
    return { ...base, ...extras, ...contents };
  }

  get rotation(): number {
    return this.apps.front.installed.app.portraitOnly ? 0 : this.askedRotation;
  }

  /** The content of the field that has the focus, even a password; undefined when none has. */
  get focusedText(): string | undefined {
    return this.focus.editor?.text;
  }

  /** A tap that lands and lifts at this instant. */
  tap(point: Point, press: Press = {}): void {
    this.touchscreen.press(point, press)();
  }

  /** Scrolls what is under `from` by exactly the distance moved, at this instant. */
  swipe(from: Point, to: Point, type: Stroke["type"] = "swipe"): void {
    this.touchscreen.stroke({ from, to, type })();
  }

  /** Resolves once the finger has lifted. */
  async sendTap(point: Point, press: Press = {}, signal?: AbortSignal): Promise<void> {
    if (!this.apps.front.motion) return this.tap(point, press);
    await this.touch(() => this.touchscreen.press(point, press), press.holdMs ?? 0, signal);
  }

  /** Resolves once the finger has lifted, when a list may only have begun to coast. */
  async sendStroke(stroke: Stroke, signal?: AbortSignal): Promise<void> {
    const { from, to, type, pressMs = 0, moveMs = 0, restMs = 0 } = stroke;
    if (!this.apps.front.motion) return this.swipe(from, to, type);
    await this.touch(() => this.touchscreen.stroke(stroke), pressMs + moveMs + restMs, signal);
  }

  pinch(center: Point, scale: number): void {
    this.record({ type: "pinch", ...center, value: String(scale) }, viewsAt(this.scene().roots, center)[0]);
  }

  /** Inserts at the caret. Like the next three, it returns false when no field took it. */
  type(text: string): boolean {
    return this.edit({ type: "text", value: text.slice(0, MAX_RECORDED_CHARACTERS) }, (editor) => editor.insert(text));
  }

  clearText(): boolean {
    return this.edit({ type: "clearText" }, (editor) => editor.clear());
  }

  selectAll(): boolean {
    return this.edit({ type: "selectAll" }, (editor) => editor.selectAll());
  }

  imeAction(action: ImeAction): boolean {
    return this.edit({ type: "imeAction", value: action }, (editor) => editor.act(action));
  }

  pressKey(key: KeyboardKey): void {
    const taken = this.edit({ type: "key", value: key }, (editor) => editor.press(key));
    if (!taken && key === "tab" && !this.apps.front.frozen) this.focus.move(1);
  }

  /** Back closes the keyboard first. Buttons other than back, home and recent are only recorded. */
  pressButton(button: Button): void {
    this.record({ type: "button", value: button });
    const { front, trouble } = this.apps;
    if (button === "home") this.apps.goHome();
    else if (button === "recent") this.apps.showRecents();
    else if (button !== "back" || front.frozen) return;
    else if (trouble) this.apps.dismissCrash();
    else if (this.apps.prompts.showing) this.apps.prompts.answer();
    else if (this.keyboardIsUp) front.keyboardUp = false;
    else front.back();
  }

  rotate(rotation: number): void {
    this.record({ type: "rotate", value: String(rotation) });
    this.askedRotation = rotation;
  }

  shake(): void {
    this.record({ type: "shake" });
    this.apps.front.run(this.apps.front.visit.screen.shake);
  }

  launch(appId: string, options?: LaunchOptions): { pid: number } {
    this.record({ type: "launch", value: appId });
    return this.apps.launch(appId, options);
  }

  terminate(appId: string): { wasRunning: boolean } {
    this.record({ type: "terminate", value: appId });
    return this.apps.terminate(appId);
  }

  kill(appId: string): { wasRunning: boolean } {
    this.record({ type: "kill", value: appId });
    return this.apps.kill(appId);
  }

  /** Returns the id of the app that took the link, if one did. */
  openLink(url: string): string | undefined {
    this.record({ type: "link", value: url.slice(0, MAX_RECORDED_CHARACTERS) });
    return this.apps.openLink(url);
  }

  /** Shows a notification in pictures for a few seconds. */
  notify(notification: Notification): void {
    this.notifications.add(notification);
    this.banner = { ...notification, until: this.clock.monotonic() + BANNER_MS };
  }

  /** Ends every app, and with them every timer. */
  stop(): void {
    this.apps.terminateAll();
  }

  /** One that is sliding away does not count. */
  private get keyboardIsUp(): boolean {
    const { keyboardUp, visit } = this.apps.front;
    return keyboardUp ? this.focus.field !== undefined : visit.screen.capture?.keyboard !== undefined;
  }

  private display(): Display {
    const { platform, width, height, density = 1 } = this.options;
    const [across, down] = this.rotation % 2 === 0 ? [width, height] : [height, width];
    return {
      platform,
      width: across / density,
      height: down / density,
      density,
      textScale: TEXT_SCALES[this.textSize],
    };
  }

  private wait(ms: number, signal = new AbortController().signal): Promise<void> {
    return sleep(ms, { clock: this.clock, signal });
  }

  private async touch(land: () => () => void, downMs: number, signal?: AbortSignal): Promise<void> {
    await this.wait(this.apps.front.motion?.next("touchMs") ?? 0, signal);
    const lift = land();
    if (downMs > 0) await this.wait(downMs, signal);
    lift();
  }

  private record(input: Input, view?: View): ReceivedInput {
    const { appId, visit } = this.apps.front;
    const target = view && { target: view.scrollable ? (view.label ?? view.id) : nameOf(view), targetId: view.id };
    const entry = { time: this.clock.now(), appId, screen: visit.name, ...input, ...target };
    this.received.add(entry);
    this.lastRead = undefined;
    return entry;
  }

  private edit(input: Pick<ReceivedInput, "type" | "value">, change: (editor: Editor) => void): boolean {
    const { editor, field } = this.focus;
    this.record(input, field);
    if (editor) change(editor);
    return editor !== undefined;
  }
}
