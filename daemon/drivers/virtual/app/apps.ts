import { HandsetError } from "../../../../protocol/errors.js";
import type { AppInfo } from "../../../../protocol/models/apps.js";
import type { Platform } from "../../../../protocol/models/device.js";
import type { Coordinates } from "../../../../protocol/models/device-state.js";
import type { CrashReport, LogEntry, LogLevel } from "../../../../protocol/models/diagnostics.js";
import type { AppTrouble } from "../../../../protocol/models/screen.js";
import type { AppStep, MotionOption, VirtualApp } from "../../../../protocol/virtual-app.js";
import type { Clock } from "../../../runtime/clock.js";
import { notRunning } from "../../shared/failures.js";
import { builtInApps } from "./built-in.js";
import { History } from "./history.js";
import { InstalledApp } from "./installed-app.js";
import { Motion } from "./motion.js";
import { AppProcess } from "./process.js";
import { Prompts } from "./prompts.js";
import { Settings } from "./settings.js";
import { homeScreen, launcherApp, recentsScreen } from "./system.js";
import { matchLink } from "./values.js";

const MAX_LOG_ENTRIES = 2000;
const MAX_CRASHES = 100;
const MAX_NESTED_LAUNCHES = 20;
const TOAST_MS = 2000;

export interface LaunchOptions {
  /** Stop it first if it runs. */
  restart?: boolean;
  args?: string[];
  /** Values that a newly started app begins with, over those in its file. */
  values?: Record<string, string>;
}

/** A device's apps: which are installed, which run, which is in front, and what they have logged. */
export class Apps {
  /** `process` is the app's id. */
  readonly logs = new History<LogEntry>(MAX_LOG_ENTRIES);
  readonly crashes = new History<CrashReport & { frames: string[] }>(MAX_CRASHES);
  readonly exits = new History<{ pid: number }>(0);
  readonly settings = new Settings();
  readonly prompts: Prompts;
  clipboard = "";
  location: Coordinates | undefined;
  private readonly installed = new Map<string, InstalledApp>();
  private readonly processes = new Map<string, AppProcess>();
  private readonly launcher: AppProcess;
  private frontId: string | undefined;
  private lastCrash: AppTrouble | undefined;
  private lastToast: { text: string; shownAt: number } | undefined;
  private forAllApps: { motion: Motion | undefined } | undefined;
  private nextPid = 1000;
  private nestedLaunches = 0;

  constructor(
    private readonly platform: Platform,
    private readonly clock: Clock,
  ) {
    this.prompts = new Prompts(platform, this.settings, () => this.front);
    for (const app of builtInApps(platform)) this.installed.set(app.appId, new InstalledApp(app, true));
    this.launcher = this.spawn(new InstalledApp(launcherApp(platform), true));
    this.showHome();
  }

  /** The launcher, when no other app is. */
  get front(): AppProcess {
    return this.processes.get(this.frontId ?? "") ?? this.launcher;
  }

  get trouble(): AppTrouble | undefined {
    const { frozen, appId, installed } = this.front;
    return frozen ? { kind: "not_responding", appId, message: `${installed.name} isn't responding` } : this.lastCrash;
  }

  get toast(): { text: string; ageMs: number } | undefined {
    if (!this.lastToast) return undefined;
    const ageMs = this.clock.monotonic() - this.lastToast.shownAt;
    return ageMs < TOAST_MS ? { text: this.lastToast.text, ageMs } : undefined;
  }

  /** Overrules every app's file, and starts the jitter afresh. Undefined leaves it to the files again. */
  setMotion(option: MotionOption | undefined): void {
    this.forAllApps = option === undefined ? undefined : { motion: Motion.of(option) };
  }

  list(): AppInfo[] {
    return [...this.installed.values()].map(({ app, name, system }) => {
      return { appId: app.appId, name, version: app.version, type: system ? "system" : "user" };
    });
  }

  has(appId: string): boolean {
    return this.installed.has(appId);
  }

  /** Throws `app_not_found`, as does everything here that takes the id of an app that is not installed. */
  get(appId: string): InstalledApp {
    const installed = this.installed.get(appId);
    if (installed) return installed;
    const known = [...this.installed.keys()].join(", ");
    throw new HandsetError("app_not_found", `${appId} is not installed. The installed apps are ${known}.`);
  }

  running(appId: string): AppProcess | undefined {
    return this.processes.get(appId);
  }

  /** An upgrade stops the app and keeps its data. */
  install(app: VirtualApp): { upgrade: boolean } {
    const earlier = this.installed.get(app.appId);
    if (earlier?.system || app.appId === this.launcher.appId) {
      throw new HandsetError("install_failed", `${app.appId} is the id of a built-in app. Choose another appId.`);
    }
    if (earlier) {
      this.terminate(app.appId);
      earlier.upgrade(app);
    } else this.installed.set(app.appId, new InstalledApp(app, false));
    this.showHome();
    return { upgrade: earlier !== undefined };
  }

  uninstall(appId: string): void {
    if (this.get(appId).system) {
      throw new HandsetError("action_failed", `${appId} is built in, and cannot be uninstalled.`);
    }
    this.terminate(appId);
    this.installed.delete(appId);
    this.showHome();
  }

  clearData(appId: string): void {
    this.terminate(appId);
    this.get(appId).preferenceFiles.clear();
    this.get(appId).permissions.clear();
  }

  /** Starts the app, or brings it to the front as it was. */
  launch(appId: string, { restart, args = [], values = {} }: LaunchOptions = {}): { pid: number } {
    if (restart) this.terminate(appId);
    const fresh = !this.running(appId);
    const process = this.bringForward(appId, values);
    if (fresh) process.args = args;
    return { pid: process.pid };
  }

  /** Hands a URL to the app with a link for it, and says which app that was. */
  openLink(url: string): string | undefined {
    for (const { app } of this.installed.values()) {
      for (const [pattern, steps] of Object.entries(app.links)) {
        const captured = matchLink(pattern, url);
        if (!captured) continue;
        for (const [name, value] of Object.entries(captured)) this.running(app.appId)?.set(name, value);
        this.bringForward(app.appId, captured, steps);
        return app.appId;
      }
    }
    return undefined;
  }

  terminate(appId: string): { wasRunning: boolean } {
    this.get(appId).savedScreens = [];
    const process = this.processes.get(appId);
    if (process) this.end(process, false);
    return { wasRunning: process !== undefined };
  }

  /** As the system does for lack of memory: the app's values are lost, and its screens come back at its next launch. */
  kill(appId: string): { wasRunning: boolean } {
    const installed = this.get(appId);
    const process = this.processes.get(appId);
    if (!process) return { wasRunning: false };
    installed.savedScreens = process.history.map(({ name }) => name);
    this.end(process, false);
    return { wasRunning: true };
  }

  terminateAll(): void {
    for (const process of this.processes.values()) this.end(process, false);
    this.prompts.clear();
    this.goHome();
  }

  crash(appId: string, reason: string): void {
    const process = this.mustRun(appId);
    const { pid, installed } = process;
    const time = this.clock.now();
    this.log(process, "fatal", `Crashed: ${reason}`);
    this.crashes.add({
      name: `${appId}-${time}-${pid}`,
      time,
      appId,
      process: appId,
      pid,
      summary: reason,
      frames: process.frames(),
    });
    if (process === this.front)
      this.lastCrash = { kind: "crashed", appId, message: `${installed.name} keeps stopping` };
    this.end(process, true);
  }

  /** A frozen app keeps its screen and ignores input. */
  freeze(appId: string, frozen = true): void {
    const process = this.mustRun(appId);
    if (frozen) this.log(process, "error", "Not responding");
    process.frozen = frozen;
  }

  thawAll(): void {
    for (const process of this.processes.values()) process.frozen = false;
  }

  dismissCrash(): void {
    this.lastCrash = undefined;
  }

  goHome(): void {
    this.leaveFront();
    this.showHome();
  }

  showRecents(): void {
    this.goHome();
    const running = [...this.processes.values()].map(({ installed }) => installed.app);
    this.launcher.installed.app.screens.recents = recentsScreen(running);
    this.launcher.run([{ go: "recents" }]);
  }

  log(process: AppProcess, level: LogLevel, message: string): void {
    if (process.installed.system && level === "debug") return;
    const { appId, pid, installed } = process;
    this.logs.add({ time: this.clock.now(), level, message, tag: installed.name, process: appId, pid });
  }

  mustRun(appId: string): AppProcess {
    const { name } = this.get(appId);
    const process = this.processes.get(appId);
    if (!process) throw notRunning(`${name} (${appId})`);
    return process;
  }

  private leaveFront(): void {
    this.front.keyboardUp = false;
    this.frontId = undefined;
    this.lastCrash = undefined;
  }

  private bringForward(appId: string, values: Record<string, string>, steps?: AppStep[]): AppProcess {
    const installed = this.get(appId);
    const running = this.processes.get(appId);
    const process = running ?? this.spawn(installed);
    const wasInFront = process === this.front;
    this.goHome();
    this.processes.set(appId, process);
    this.frontId = appId;
    if (!wasInFront) process.comeForward();
    if (running) running.run(steps);
    else {
      this.log(process, "info", `Started ${installed.name} ${installed.app.version}`);
      process.start(values, steps);
    }
    return process;
  }

  private end(process: AppProcess, crashed: boolean): void {
    if (!crashed) this.log(process, "info", "Stopped");
    process.end();
    this.prompts.withdraw(process);
    this.processes.delete(process.appId);
    if (this.frontId === process.appId) this.frontId = undefined;
    this.exits.add({ pid: process.pid });
  }

  private showHome(): void {
    this.launcher.installed.app.screens.home = homeScreen([...this.installed.values()].map(({ app }) => app));
    this.launcher.run([{ reset: "home" }]);
  }

  private deviceValue(name: string, { permissions, languages }: InstalledApp): string | undefined {
    if (name.startsWith("permission.")) return permissions.get(name.slice("permission.".length));
    if (name === "device.platform") return this.platform;
    if (name === "device.clipboard") return this.clipboard;
    if (name === "device.online") return String(this.settings.online);
    if (name === "device.locale") return languages[0] ?? this.settings.languages[0];
    if (name === "device.latitude") return this.location?.latitude.toString();
    if (name === "device.longitude") return this.location?.longitude.toString();
    return undefined;
  }

  private spawn(installed: InstalledApp): AppProcess {
    const { appId } = installed.app;
    const alive = () => this.processes.get(appId) === process;
    const process: AppProcess = new AppProcess(installed, this.nextPid++, {
      clock: this.clock,
      log: (level, message) => this.log(process, level, message),
      deviceValue: (name) => this.deviceValue(name, installed),
      copy: (text) => {
        this.clipboard = text;
      },
      toast: (text) => {
        this.lastToast = { text, shownAt: this.clock.monotonic() };
      },
      // The home screen is rebuilt at every launch, which is no navigation, so it stands still.
      motion: () => (this.installed.has(appId) ? (this.forAllApps ?? installed).motion : undefined),
      request: (permission) => this.prompts.request(process, permission),
      authenticate: (reason) => this.prompts.authenticate(process, reason),
      launch: (other) => {
        // Apps that crash and launch each other as they open would otherwise never return.
        if (this.nestedLaunches >= MAX_NESTED_LAUNCHES) return;
        this.nestedLaunches++;
        if (this.has(other)) this.launch(other);
        else this.log(process, "error", `Cannot launch ${other}: it is not installed`);
        this.nestedLaunches--;
      },
      leave: () => process === this.front && this.goHome(),
      crash: (reason) => alive() && this.crash(appId, reason),
      freeze: () => alive() && this.freeze(appId),
    });
    return process;
  }
}
