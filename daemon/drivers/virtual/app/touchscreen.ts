import type { Platform } from "../../../../protocol/models/device.js";
import type { Point } from "../../../../protocol/models/screen.js";
import type { ReceivedInput } from "../../../../protocol/virtual-app.js";
import type { Clock } from "../../../runtime/clock.js";
import type { Apps } from "./apps.js";
import { contains } from "./boxes.js";
import type { Focus } from "./focus.js";
import { softKeys } from "./keyboard.js";
import type { LastRead } from "./last-read.js";
import { valueName } from "./layout.js";
import { Scroll } from "./scrolling.js";
import { type HitTest, nameOf, type Scene, takerAt, touchedAt, type View } from "./view.js";

const LONG_PRESS_MS = 500;
/** A finger that moves less than this many points has not moved. */
const TOUCH_SLOP = 8;
/** A swipe that starts this many points from the left edge goes back. */
const EDGE = 12;
/** A finger that has rested this long has no speed left. */
const RESTED_MS = 100;

export type Input = Omit<ReceivedInput, "time" | "appId" | "screen">;
type TapType = "tap" | "doubleTap" | "longPress";

export interface Press {
  count?: number;
  /** Half a second or more makes it a long press. */
  holdMs?: number;
}

/** A finger comes down, waits `pressMs`, moves evenly for `moveMs`, rests for `restMs`, and lifts. */
export interface Stroke {
  from: Point;
  to: Point;
  type?: "swipe" | "drag";
  pressMs?: number;
  moveMs?: number;
  restMs?: number;
  /** For a finger that does not move evenly: its speed as it lifts, in the screen's units a millisecond. */
  releaseSpeed?: number;
}

interface TouchscreenSetup {
  platform: Platform;
  clock: Clock;
  hitTest?: HitTest;
  apps: Apps;
  focus: Focus;
  scene(): Scene;
  /** Undefined once any input has followed it. */
  lastRead(): LastRead | undefined;
  record(input: Input, view?: View): ReceivedInput;
}

const NOTHING = () => {};

/** Decides what a finger hits as it comes down. Each gesture returns what happens when it lifts. */
export class Touchscreen {
  constructor(private readonly device: TouchscreenSetup) {}

  press(point: Point, { count = 1, holdMs = 0 }: Press): () => void {
    const { apps, focus } = this.device;
    const type = holdMs >= LONG_PRESS_MS ? "longPress" : count > 1 ? "doubleTap" : "tap";
    const scene = this.device.scene();
    const record = (facts: Partial<Input>, view?: View) => {
      const compared = apps.front.motion && this.device.lastRead()?.compare(scene, point, view);
      this.record(scene, { type, x: point.x, y: point.y, ...facts, ...compared }, view);
    };
    if (scene.swallowsTouches) {
      record({ outcome: "swallowed" });
      return NOTHING;
    }
    if (scene.keyboard && contains(scene.keyboard, point)) {
      const key = softKeys(scene.keyboard).find(({ bounds }) => contains(bounds, point))?.name;
      record({ target: "keyboard", value: key });
      if (key === "space" || key === "backspace" || key === "enter") return () => focus.editor?.press(key);
      return () => key && focus.editor?.insert(key);
    }
    const views = touchedAt(scene, point, this.device.hitTest);
    const stopped = this.stopLists(views);
    if (stopped) {
      record({ outcome: "stoppedList" }, stopped);
      return NOTHING;
    }
    const view = takerAt(scene, point, this.device.hitTest);
    record({}, view);
    const outsideDialog = scene.backdrop !== undefined && views.length === 0;
    return this.onThisScreen(() => this.tapped(view, type, outsideDialog));
  }

  stroke({ from, to, type = "swipe", pressMs = 0, moveMs = 0, restMs = 0, releaseSpeed }: Stroke): () => void {
    const scene = this.device.scene();
    const { front } = this.device.apps;
    const { density = 1, swallowsTouches } = scene;
    const [across, down] = [(to.x - from.x) / density, (to.y - from.y) / density];
    const views = swallowsTouches ? [] : touchedAt(scene, from, this.device.hitTest);
    const target = type === "drag" ? views.find((view) => view.source) : views.find((view) => view.scrollable);
    const movedAfterRead = front.motion && this.device.lastRead()?.compare(scene, from, target).movedAfterRead;
    const outcome = swallowsTouches ? "swallowed" : undefined;
    const entry = this.record(
      scene,
      { type, x: from.x, y: from.y, toX: to.x, toY: to.y, outcome, movedAfterRead },
      target,
    );
    this.stopLists(views);
    if (swallowsTouches || front.frozen || Math.hypot(across, down) < TOUCH_SLOP) return NOTHING;
    const drop = () => {
      const under = touchedAt(this.device.scene(), to, this.device.hitTest).find((view) => view.source);
      if (under) entry.droppedOn = nameOf(under);
    };
    const lift = type === "drag" && front.motion ? drop : NOTHING;
    if (Math.abs(across) > Math.abs(down)) {
      const goesBack = across > 0 && from.x / density <= EDGE && !this.device.apps.prompts.showing;
      return goesBack ? this.onThisScreen(() => front.back()) : lift;
    }
    const scroller = views.find(({ scroll }) => scroll && (down < 0 ? scroll.offset < scroll.max : scroll.offset > 0));
    if (!scroller?.scroll) return lift;
    const { key, offset, max } = scroller.scroll;
    const evenSpeed = moveMs > 0 && restMs < RESTED_MS ? Math.abs(down) / moveMs : 0;
    const speed = -Math.sign(down) * (releaseSpeed === undefined ? evenSpeed : releaseSpeed / density);
    const pull = { distance: -down, moveMs, restMs, speed };
    front.visit.scrolls.set(key, new Scroll(offset, max, this.device.clock.monotonic() + pressMs, pull));
    return lift;
  }

  private record({ moves }: Scene, input: Input, view?: View): ReceivedInput {
    return this.device.record({ ...input, moving: moves.length > 0 || undefined }, view);
  }

  /** A finger that lifts from a screen that has meanwhile gone does nothing. */
  private onThisScreen(act: () => void): () => void {
    const { apps } = this.device;
    const { front } = apps;
    const { name, openedAt } = front.visit;
    return () => {
      if (apps.front === front && front.visit.name === name && front.visit.openedAt === openedAt) act();
    };
  }

  /** Returns the innermost of these that was coasting. */
  private stopLists(views: View[]): View | undefined {
    const now = this.device.clock.monotonic();
    const { scrolls } = this.device.apps.front.visit;
    let stopped: View | undefined;
    for (const view of views) {
      const key = view.scroll?.key ?? "";
      const scroll = scrolls.get(key);
      if (!scroll?.isMoving(now)) continue;
      scrolls.set(key, scroll.stoppedAt(now));
      stopped ??= view;
    }
    return stopped;
  }

  private tapped(view: View | undefined, type: TapType, outsideDialog: boolean): void {
    const { apps, platform } = this.device;
    const { front, trouble } = apps;
    if (trouble && platform === "android") {
      if (view) this.answerTrouble(view);
      return;
    }
    if (apps.prompts.showing) {
      if (view?.role === "button") apps.prompts.answer(view.text);
      return;
    }
    apps.dismissCrash();
    if (front.frozen) return;
    if (view) this.activate(view, type);
    else if (outsideDialog) front.back();
    else front.keyboardUp = false;
  }

  private answerTrouble(button: View): void {
    const { apps } = this.device;
    if (!apps.front.frozen) apps.dismissCrash();
    else if (button.text === "Wait") apps.freeze(apps.front.appId, false);
    else apps.terminate(apps.front.appId);
  }

  private activate(view: View, gesture: TapType): void {
    const { source } = view;
    if (!source || view.disabled) return;
    const { front } = this.device.apps;
    const { spec, key, index } = source;
    const taps = (front.visit.tapCounts.get(key) ?? 0) + 1;
    front.visit.tapCounts.set(key, taps);
    if (taps <= (spec.ignoreTaps ?? 0)) return;
    if (gesture !== "tap" && spec[gesture]) {
      front.handle(`${gesture} on ${nameOf(view) ?? view.role}`, spec[gesture], index);
      return;
    }
    if (view.role === "field") this.device.focus.give(view);
    if (view.checkable) front.set(valueName(source, front.get), String(!view.checked));
    front.handle(`tap on ${nameOf(view) ?? view.role}`, spec.tap, index);
  }
}
