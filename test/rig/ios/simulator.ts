import { randomUUID } from "node:crypto";
import { EventEmitter } from "node:events";
import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse, parseBinary } from "plist";
import { History } from "../../../daemon/drivers/virtual/app/history.js";
import { loadApp, Player } from "../../../daemon/drivers/virtual/app/index.js";
import type { LogEntry } from "../../../protocol/models/diagnostics.js";
import { type VirtualApp, virtualApp } from "../../../protocol/virtual-app.js";
import { MODELS, OS_VERSIONS } from "./catalog.js";
import { Defaults, toFragment } from "./defaults.js";
import { touchedViews } from "./finger.js";
import type { Conditions, DeviceSpec, TestOutcomes } from "./options.js";

const newId = () => randomUUID().toUpperCase();

export function bundleInfo(bundle: string) {
  const bytes = readFileSync(join(bundle, "Info.plist"));
  return bytes.includes("bplist") ? parseBinary(new Uint8Array(bytes)) : parse(bytes.toString());
}

/** One simulator: the app model, with its files and its life from boot to shutdown. Emits `booted`, `shutdown` and `crash`. */
export class Simulator extends EventEmitter {
  readonly udid: string;
  readonly name: string;
  readonly model: (typeof MODELS)[number];
  readonly osVersion: string;
  readonly dataPath: string;
  readonly conditions: Conditions = {};
  state: string;
  player: Player;
  defaults: Defaults;
  boots = 0;
  bootFinished = false;
  /** The screen was read before the boot had finished, which breaks every read until the next boot. */
  readsBroken = false;
  /** Whether accessibility was on when an app last started. */
  launchedAccessible = false;
  /** Keys and a finger that are down. */
  held = new Set<number | "finger">();
  lastLaunch: { appId: string; args: string[]; env: Record<string, string> } | undefined;
  /** `process` is an app's id, or else a system process's name. */
  readonly log = new History<LogEntry>(5000);
  /** A recorder that was killed leaves this set until the next boot. */
  recording = false;
  /** When each frame of live video was sent, in epoch milliseconds. */
  readonly framesSent = new History<number>(20_000);
  /** How many encoders of live video run. */
  encoders = 0;
  /** The scale that the last of them was asked for. */
  videoScale?: number;
  /** The states that notifyd keeps, by name. */
  readonly notifyStates = new Map<string, string>();
  /** How often each happened. */
  readonly counts = { keychainResets: 0, memoryWarnings: 0, focuses: 0 };
  /** What companions keep in its data folder. */
  readonly stored = {
    debuggable: new Set<string>(),
    /** The process that a debug server last launched. */
    suspendedPid: 0,
    dylibs: new Map<string, string>(),
    testBundles: new Map<string, { name: string; tests: TestOutcomes }>(),
  };
  #containers = new Map<string, { app: string; data: string }>();

  constructor(
    readonly spec: DeviceSpec,
    folder: string,
    apps: VirtualApp[],
    /** The folder of its device set, unless that is the user's own. */
    readonly set?: string,
  ) {
    super();
    this.udid = spec.udid ?? newId();
    this.model = MODELS.find(({ name }) => name === (spec.model ?? spec.name)) ?? MODELS[0];
    this.name = spec.name ?? this.model.name;
    this.osVersion = spec.osVersion ?? OS_VERSIONS.at(-1);
    this.dataPath = join(set ?? folder, this.udid, "data");
    this.state = "Shutdown";
    this.erase(apps);
    this.change(spec);
    if (spec.state !== "Shutdown") this.boot();
  }

  erase(apps: VirtualApp[] = []) {
    rmSync(this.dataPath, { recursive: true, force: true });
    this.#containers.clear();
    this.player = new Player({
      platform: "ios",
      width: this.model.width,
      height: this.model.height,
      hitTest: touchedViews,
      apps,
    });
    this.player.apps.logs.listen((entry) => this.log.add(entry));
    this.player.apps.crashes.listen((crash) => this.emit("crash", crash));
    this.defaults = new Defaults();
    this.change({ keyboards: ["en_US@sw=QWERTY;hw=Automatic", "emoji@sw=Emoji"] });
  }

  change(conditions: Conditions) {
    Object.assign(this.conditions, conditions);
    if (conditions.rotation !== undefined) this.player.rotate(conditions.rotation);
    if (conditions.keyboards) this.setDefault("-g", "AppleKeyboards", conditions.keyboards);
    if (conditions.holdBoot === false && this.state === "Booted") this.#finishBoot();
  }

  boot() {
    Object.assign(this, {
      state: "Booted",
      boots: this.boots + 1,
      bootFinished: false,
      readsBroken: false,
      recording: false,
    });
    if (!this.conditions.holdBoot) this.#finishBoot();
  }

  shutDown() {
    this.state = "Shutdown";
    this.player.stop();
    this.emit("shutdown");
  }

  /** A path names its own file. A bare domain is device-wide, even one that is an app's bundle id. */
  defaultsPath(domain: string) {
    const name = domain === "-g" || domain === "" ? ".GlobalPreferences" : domain;
    const path = name.startsWith("/") ? name : join(this.dataPath, "Library/Preferences", name);
    return path.endsWith(".plist") ? path : `${path}.plist`;
  }

  setDefault(domain: string, key: string, value) {
    this.defaults.change(this.defaultsPath(domain), (entries) => entries.set(key, toFragment(value)));
  }

  get accessibilityEnabled() {
    const path = this.defaultsPath("com.apple.Accessibility");
    return ["AccessibilityEnabled", "ApplicationAccessibilityEnabled"].every((key) => this.defaults.get(path, key));
  }

  launch(appId: string, { restart = false, args = [], env = {} }) {
    if (restart || !this.player.apps.running(appId)) {
      this.lastLaunch = { appId, args, env };
      this.launchedAccessible = this.accessibilityEnabled;
    }
    return this.player.launch(appId, { restart, args, values: env }).pid;
  }

  containers(appId: string) {
    if (!this.#containers.has(appId)) {
      const data = join(this.dataPath, "Containers/Data/Application", newId());
      for (const folder of ["Documents", "Library/Caches", "Library/Preferences", "tmp"]) {
        mkdirSync(join(data, folder), { recursive: true });
      }
      writeFileSync(join(data, ".com.apple.mobile_container_manager.metadata.plist"), "");
      const globals = join(data, "Library/Preferences/.GlobalPreferences.plist");
      symlinkSync(this.defaultsPath("-g"), globals);
      this.#containers.set(appId, { app: this.#newBundlePath(appId), data });
    }
    return this.#containers.get(appId);
  }

  /** The path of an app's executable, which has the app's name. */
  executable(appId: string) {
    return join(this.containers(appId).app, this.player.apps.get(appId).name);
  }

  /** What an app writes to its console from now until its next exit, or until the signal aborts. Call it before the launch. */
  console(appId: string, signal: AbortSignal) {
    const exited = new AbortController();
    const stop = this.player.apps.exits.listen(() => this.player.apps.running(appId) || exited.abort());
    const entries = this.log.follow(AbortSignal.any([signal, exited.signal]));
    return (async function* () {
      for await (const { process, level, message } of entries) {
        if (process === appId) yield { isError: level === "error" || level === "fatal", text: `${message}\n` };
      }
      stop();
    })();
  }

  /** A bundle plays the app file `app.yaml` in it, or else a screen that shows its name. Returns its bundle id. */
  async install(bundle: string) {
    const info = bundleInfo(bundle);
    const { CFBundleIdentifier: appId, CFBundleName: name = appId, CFBundleShortVersionString: version } = info;
    const file = join(bundle, "app.yaml");
    const app = existsSync(file)
      ? { ...(await loadApp(file)), appId }
      : virtualApp.parse({ appId, name, version, screens: { main: { elements: [{ text: name }] } } });
    this.player.apps.install(app);
    this.containers(appId).app = this.#newBundlePath(appId);
    return appId;
  }

  uninstall(appId: string) {
    this.player.apps.uninstall(appId);
    rmSync(this.containers(appId).data, { recursive: true });
    this.#containers.delete(appId);
  }

  #newBundlePath(appId: string) {
    return join(this.dataPath, "Containers/Bundle/Application", newId(), `${appId}.app`);
  }

  #finishBoot() {
    this.bootFinished = true;
    this.emit("booted");
  }
}
