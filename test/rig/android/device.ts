import { randomUUID } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { Duplex } from "node:stream";
import { setTimeout as delay } from "node:timers/promises";
import { applyEdit, parsePreferences } from "../../../daemon/drivers/android/preferences/document.js";
import { Player } from "../../../daemon/drivers/virtual/app/index.js";
import type { VirtualApp } from "../../../protocol/virtual-app.js";
import { CUSTOM_LOCALE } from "./commands/locale.js";
import { Fingerprint } from "./fingerprint.js";
import { dispatchTouch } from "./hit-test.js";
import { Logd } from "./logd.js";
import type { DeviceSetup, Faults } from "./options.js";

const PHONE_SCREEN = { width: 1080, height: 2400, dpi: 420 };
export const KEYBOARD_APP = "com.google.android.inputmethod.latin";

const STILL_POLL_MS = 4;

const DEVICE_PATH = /(?<![\w./-])\/(?=(?:data|sdcard|storage|proc)(?![\w-]))/g;

/** The state of one device, which its commands, services and console share. */
export class FakeDevice {
  readonly folder: string;
  readonly root: string;
  readonly bin: string;
  readonly shellEnv: NodeJS.ProcessEnv;
  readonly apiLevel: number;
  /** In its natural orientation. */
  readonly screen: typeof PHONE_SCREEN;
  readonly player: Player;
  readonly faults: Faults;
  /** Every adb service that was opened, in order. */
  readonly calls: string[] = [];
  /** The words of every shimmed command, as the real `sh` split them. */
  readonly commands: string[][] = [];
  readonly running = new Set<string[]>();
  /** Every request to the on-device server, such as `GET /source`, and every line given to the console. */
  readonly requests: string[] = [];
  readonly consoleLines: string[] = [];
  /** Shells and requests together, with when each arrived, in epoch milliseconds. */
  readonly timeline: { time: number; call: string }[] = [];
  /** What listens on the device's TCP ports, and by name on its abstract sockets. */
  readonly ports = new Map<number | string, (stream: Duplex) => void>();
  /** Where adb leads each of the device's ports on the host. Both are such as `tcp:8081`. */
  readonly reversed = new Map<string, string>();
  readonly fingerprint = new Fingerprint(this);
  /** By `table/key`. */
  readonly settings = new Map([
    ["global/airplane_mode_on", "0"],
    ["global/wifi_on", "1"],
    ["global/mobile_data", "1"],
    ["system/accelerometer_rotation", "1"],
    ["secure/default_input_method", `${KEYBOARD_APP}/com.android.inputmethod.latin.LatinIME`],
  ]);
  /** Packages that are installed but have no screens. */
  readonly otherPackages = new Set<string>();
  /** Writes to the stdout of a running shell service, by its number in `calls`. */
  readonly outputs = new Map<number, (data: Buffer) => Promise<void>>();
  readonly logd: Logd;
  /** When screenrecord wrote each frame, in epoch milliseconds. */
  readonly frameTimes: number[] = [];
  /** Processes that have had their memory warning. */
  readonly trimmed = new Set<number>();
  /** Each test provider, and whether it is enabled. */
  readonly mockLocation = { allowed: false, providers: new Map<string, boolean>() };
  readonly #uids: string[] = [];
  /** Who has the one UiAutomation connection. */
  automation: "dump" | "server" | undefined;
  stopServer = () => {};
  disconnect = () => {};
  readonly #saved = new Map<string, string>();

  constructor(
    readonly setup: DeviceSetup,
    readonly app: VirtualApp,
  ) {
    this.folder = setup.folder;
    this.root = join(this.folder, "root");
    this.bin = join(this.folder, "bin");
    this.shellEnv = { PATH: this.bin, HOME: this.root, LC_ALL: "C" };
    this.apiLevel = setup.apiLevel ?? 34;
    this.faults = setup.faults ?? {};
    this.screen = setup.screen ?? PHONE_SCREEN;
    this.player = new Player({
      platform: "android",
      ...this.screen,
      density: this.screen.dpi / 160,
      hitTest: dispatchTouch,
      apps: [app],
    });
    this.logd = new Logd(this);
    for (const path of ["/data/local/tmp", "/sdcard"]) mkdirSync(this.file(path), { recursive: true });
    this.write("/proc/sys/kernel/random/boot_id", `${setup.container?.bootId ?? randomUUID()}\n`);
    if (setup.container?.namespace) {
      mkdirSync(this.file("/proc/self/ns"), { recursive: true });
      symlinkSync(`pid:[${setup.container.namespace}]`, this.file("/proc/self/ns/pid"));
    }
  }

  /** Where a path of the device is on this machine. */
  file(path: string) {
    return join(this.root, resolve("/", path));
  }

  write(path: string, content: string | Uint8Array) {
    mkdirSync(dirname(this.file(path)), { recursive: true });
    writeFileSync(this.file(path), content);
  }

  /** Moves the device's paths in a command line into its folder. Shims get their arguments moved back. */
  toHost(line: string) {
    return line.replace(DEVICE_PATH, `${this.root}/`);
  }

  fromHost(word: string) {
    return word.replaceAll(`${this.root}/`, "/");
  }

  /** Takes the time that a command or a request takes on this device. */
  async spend(kind: "commands" | "requests", what: string) {
    const [, ms] = Object.entries(this.setup.latencies?.[kind] ?? {}).find(([start]) => what.startsWith(start)) ?? [];
    if (ms) await delay(ms);
  }

  /** Resolves once nothing of the app in front is sliding, coasting or, with `only`, making that one move. */
  async untilStill(only?: string) {
    while (this.player.scene().moves.some((move) => !only || move === only)) await delay(STILL_POLL_MS);
  }

  now() {
    return Date.now() + (this.faults.clockAheadMs ?? 0);
  }

  uidOf(appId: string) {
    if (appId === "com.android.settings") return 1000;
    if (!this.#uids.includes(appId)) this.#uids.push(appId);
    return 10_100 + this.#uids.indexOf(appId);
  }

  has(appId: string) {
    if (appId === CUSTOM_LOCALE) return this.faults.setsLocaleBy === "app";
    return this.player.apps.has(appId) || this.otherPackages.has(appId);
  }

  dataFolder(appId: string, user = this.setup.user ?? 0) {
    return `/data/user/${user}/${appId}`;
  }

  /** As SharedPreferences does: once as the app starts, from the backup if there is one, and empty if it is damaged. */
  loadPreferences() {
    const { appId } = this.app;
    if (!this.player.apps.has(appId) || this.player.apps.running(appId)) return;
    const path = this.file(`${this.dataFolder(appId)}/shared_prefs/settings.xml`);
    if (existsSync(`${path}.bak`)) {
      writeFileSync(path, readFileSync(`${path}.bak`));
      rmSync(`${path}.bak`);
    }
    const values = this.player.apps.get(appId).preferenceFile("settings");
    values.clear();
    try {
      for (const { source, ...entry } of parsePreferences(readFileSync(path, "utf8"))) values.set(entry.key, entry);
    } catch {
      values.clear();
    }
    this.#saved.set(appId, JSON.stringify([...values]));
  }

  /** Called after anything that may have changed the app. A running app saves its whole map at each change. */
  settle() {
    const { appId } = this.app;
    const values = this.player.apps.running(appId)?.installed.preferenceFile("settings");
    if (!values || this.#saved.get(appId) === JSON.stringify([...values])) return;
    this.#saved.set(appId, JSON.stringify([...values]));
    let xml = applyEdit([], { kind: "clear" });
    for (const entry of values.values()) {
      if (entry.type !== "UNKNOWN") xml = applyEdit(parsePreferences(xml), { kind: "set", ...entry });
    }
    this.write(`${this.dataFolder(appId)}/shared_prefs/settings.xml`, xml);
  }
}
