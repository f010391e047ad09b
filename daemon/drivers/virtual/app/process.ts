import type { Permission } from "../../../../protocol/models/device-state.js";
import type { LogLevel } from "../../../../protocol/models/diagnostics.js";
import type { AppStep } from "../../../../protocol/virtual-app.js";
import type { Clock } from "../../../runtime/clock.js";
import type { InstalledApp } from "./installed-app.js";
import { lookupFor } from "./layout.js";
import { type Motion, Slide } from "./motion.js";
import { fill, holds } from "./values.js";
import { newTransition, newVisit, type Transition, transitionKind, type Visit } from "./visit.js";

const MAX_HISTORY = 100;
const MAX_WAITING_ACTIONS = 1000;
const MAX_NESTED_OPENS = 50;
const MAX_VALUE_LENGTH = 1 << 20;

/** What an app may ask of the device it runs on. */
export interface ProcessHost {
  clock: Clock;
  log(level: LogLevel, message: string): void;
  /** One of the values that the device gives every app, such as device.latitude. */
  deviceValue(name: string): string | undefined;
  motion(): Motion | undefined;
  copy(text: string): void;
  toast(text: string): void;
  request(permission: Permission): void;
  authenticate(reason: string): void;
  launch(appId: string): void;
  /** Back was pressed on its first screen. */
  leave(): void;
  crash(reason: string): void;
  freeze(): void;
}

/** A running app: its values, its history of screens, and the steps that change them. */
export class AppProcess {
  frozen = false;
  args: string[] = [];
  private readonly values = new Map<string, string>();
  readonly keyboard = new Slide();
  private visits: readonly Visit[] = [];
  private transition: Transition | undefined;
  private handling: string | undefined;
  private nestedChanges = 0;
  private readonly waiting = new Set<() => void>();
  private nestedOpens = 0;
  private ended = false;

  constructor(
    readonly installed: InstalledApp,
    readonly pid: number,
    private readonly host: ProcessHost,
  ) {}

  get appId(): string {
    return this.installed.app.appId;
  }

  /** Until its first screen opens, an app shows an empty window. */
  get visit(): Visit {
    return this.visits.at(-1) ?? newVisit("", { elements: [] }, 0);
  }

  /** The way back, ending with the current visit. */
  get history(): readonly Visit[] {
    return this.visits.length > 0 ? this.visits : [this.visit];
  }

  get motion(): Motion | undefined {
    return this.host.motion();
  }

  /** Whether the keyboard is up or on its way up. */
  get keyboardUp(): boolean {
    return this.keyboard.opening;
  }

  set keyboardUp(up: boolean) {
    if (up !== this.keyboardUp) this.keyboard.start(up, this.host.clock.monotonic(), this.motion?.next("slideMs") ?? 0);
  }

  transitionAt(now: number): Transition | undefined {
    const { transition } = this;
    return transition && now < transition.startedAt + transition.durationMs ? transition : undefined;
  }

  /** `steps` run once the first screen has opened. */
  start(values: Record<string, string>, steps: AppStep[] = []): void {
    const { app } = this.installed;
    this.installed.storeDefaults();
    for (const [name, value] of Object.entries({ ...app.values, ...values })) this.set(name, String(value));
    const [first = app.start ?? Object.keys(app.screens)[0], ...later] = this.installed.savedScreens
      .splice(0)
      .filter(Boolean);
    this.run([{ waitMs: app.launchDelayMs, reset: first }, ...later.map((go) => ({ go })), ...steps]);
  }

  end(): void {
    this.ended = true;
    for (const cancel of this.waiting) cancel();
    this.waiting.clear();
  }

  readonly get = (name: string): string =>
    this.installed.isPreference(name)
      ? this.installed.preference(name)
      : (this.host.deviceValue(name) ?? this.values.get(name) ?? "");

  set(name: string, value: string): void {
    if (value.length > MAX_VALUE_LENGTH) this.host.crash(`Out of memory: the value "${name}" grew too long`);
    else if (this.installed.isPreference(name)) this.installed.setPreference(name, value);
    else this.values.set(name, value);
  }

  allValues(): Record<string, string> {
    const names = [...this.values.keys(), ...Object.keys(this.installed.app.preferences)];
    return Object.fromEntries(names.map((name) => [name, this.get(name)]));
  }

  /** With motion, its window takes a moment to come. */
  comeForward(): void {
    this.begin("noWindow", []);
  }

  back(): void {
    if (this.visits.length <= 1) this.host.leave();
    else {
      this.navigate(() => {
        this.keyboardUp = false;
        this.visits = this.visits.slice(0, -1);
      });
    }
  }

  /** Runs steps in order. `index` is the copy of the repeated element that they belong to. */
  run(steps: AppStep[] | undefined, index?: number): void {
    this.navigate(() => this.runSteps(steps, index));
  }

  /** Runs an element's action. `what` names it in the report of a crash. */
  handle(what: string, steps: AppStep[] | undefined, index?: number): void {
    this.handling = what;
    this.run(steps, index);
    this.handling = undefined;
  }

  /** What stands for a stack trace: the action that is running, then the screens on the way back. */
  frames(): string[] {
    const screens = this.visits.map(({ name }) => `screen ${name}`).reverse();
    return [...(this.handling ? [this.handling] : []), ...screens].map((frame) => frame.replace(/\s+/g, " "));
  }

  /** However many screens a change opens and closes, there is one transition, to the last of them. */
  private navigate(change: () => void): void {
    const from = this.visits;
    this.nestedChanges++;
    change();
    if (--this.nestedChanges > 0 || from.at(-1) === this.visits.at(-1)) return;
    // What happens before the window is there is not seen.
    if (this.transitionAt(this.host.clock.monotonic())?.kind === "noWindow") return;
    this.begin(transitionKind(from, this.visit), from);
  }

  private begin(kind: Transition["kind"] | undefined, from: readonly Visit[]): void {
    const { motion } = this;
    this.transition = kind && motion && newTransition(kind, from, this.host.clock.monotonic(), motion);
  }

  private runSteps(steps: AppStep[] | undefined, index?: number): void {
    const queue = [...(steps ?? [])];
    for (let step = queue.shift(); step && !this.ended && !this.frozen; step = queue.shift()) {
      if (!holds(step.if, lookupFor({ index }, this.get))) queue.unshift(...(step.else ?? []));
      else if (step.waitMs) {
        const waitMs = step.waitMs * (this.motion?.stretch("waits") ?? 1);
        this.runLater(waitMs, [{ ...step, if: undefined, waitMs: undefined }, ...queue], index);
        return;
      } else this.perform(step, index);
    }
  }

  private runLater(ms: number, steps: AppStep[], index?: number): void {
    if (this.waiting.size >= MAX_WAITING_ACTIONS) {
      this.host.crash(`Out of memory: more than ${MAX_WAITING_ACTIONS} actions are waiting`);
      return;
    }
    const cancel = this.host.clock.after(ms, () => {
      this.waiting.delete(cancel);
      this.run(steps, index);
    });
    this.waiting.add(cancel);
  }

  private perform(step: AppStep, index?: number): void {
    const words = (template: unknown) => fill(String(template), lookupFor({ index }, this.get));
    for (const [name, value] of Object.entries(step.set ?? {})) this.set(words(name), words(value));
    if (step.log !== undefined) this.host.log("info", words(step.log));
    if (step.logError !== undefined) this.host.log("error", words(step.logError));
    if (step.copy !== undefined) this.host.copy(words(step.copy));
    if (step.toast !== undefined) this.host.toast(words(step.toast));
    if (step.back) this.back();
    if (step.go !== undefined) this.open(step.go, this.visits);
    if (step.reset !== undefined) this.open(step.reset, []);
    if (step.request !== undefined) this.host.request(step.request);
    if (step.authenticate !== undefined) this.host.authenticate(words(step.authenticate));
    if (step.launch !== undefined) this.host.launch(step.launch);
    if (step.freeze) this.host.freeze();
    if (step.crash !== undefined) this.host.crash(words(step.crash));
  }

  private open(name: string, history: readonly Visit[]): void {
    const screen = this.installed.app.screens[name];
    if (!screen || this.ended) return;
    if (this.nestedOpens >= MAX_NESTED_OPENS) {
      this.host.crash(`Stack overflow: the screen "${name}" keeps opening screens`);
      return;
    }
    this.keyboardUp = false;
    this.visits = [...history.slice(1 - MAX_HISTORY), newVisit(name, screen, this.host.clock.monotonic(), this.motion)];
    this.host.log("debug", `Showing ${name}`);
    this.nestedOpens++;
    this.run(screen.open);
    this.nestedOpens--;
  }
}
