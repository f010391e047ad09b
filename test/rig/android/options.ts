export interface DeviceOptions {
  /** An emulator's serial is `emulator-<port>` and it has a console. A phone's is `127.0.0.1:<port>`. */
  kind?: "emulator" | "phone";
  avd?: string;
  apiLevel?: number;
  /** An emulator that takes over a serial reuses its port. */
  consolePort?: number;
  /** False starts it without the on-device server's APKs. */
  serverInstalled?: boolean;
  /** False gives it this machine's file tools, as on macOS, though toybox is installed. */
  toybox?: boolean;
  /** In its natural orientation, which is landscape on a tablet. 1080x2400 at 420 dpi by default. */
  screen?: { width: number; height: number; dpi: number };
  /** The user who is signed in. */
  user?: number;
  television?: boolean;
  /** adbd runs as root. */
  rooted?: boolean;
  /** Laid over its system properties. An empty one is as good as absent. */
  properties?: Record<string, string>;
  /** A container has its host's boot id, and a process namespace of its own where the kernel shows that. */
  container?: { bootId: string; namespace?: number };
  connection?: Connection;
  faults?: Faults;
  /** Without them it answers at once. Reads, touches and animations take the times of the app's `motion`. */
  latencies?: Latencies;
}

/** In milliseconds. */
export interface Latencies {
  /** Opening a shell, before its first command. */
  shell: number;
  /** By the words that begin a command. The first that fits counts, and "" fits all. */
  commands: Record<string, number>;
  /** From the moment that a screenshot shows to its last byte. */
  picture: number;
  /** From `am instrument` to the on-device server's first answer. */
  serverStart: number;
  /** By the words that begin a request to that server, as `commands`. */
  requests: Record<string, number>;
}

/** How the device meets the adb server. `offline` never answers the handshake. */
export type Connection = "device" | "offline" | "unauthorized" | "unplugged";

/** Replaces what a command does, for command lines that `match` (a regular expression) fits. */
interface CannedAnswer {
  match: string;
  stdout?: string;
  stderr?: string;
  exitCode?: number;
  /** Runs until it is killed. */
  hang?: boolean;
  /** Waits, then does what it would have done. */
  delayMs?: number;
  /** The device drops off adb in the middle of it. */
  disconnect?: boolean;
  /** Forever when absent. */
  times?: number;
}

/** What screenrecord plays, round and round. */
interface Video {
  /** Raw H.264 with no B-frames. A small gray clip when absent. */
  path?: string;
  /** The clips for `--size`, by such as "360x800". Its encoder refuses any other size. Without them, any gives `path`. */
  sizes?: Record<string, string>;
  fps?: number;
  /** The screen goes still after this many. */
  frames?: number;
  /** In place of the 180 s after which it stops, before Android 14. */
  timeLimitMs?: number;
  /** The last byte of each run's second frame is this late. */
  stallMs?: number;
}

/** Set one to null to end it. */
export interface Faults {
  commands?: CannedAnswer[] | null;
  /** One for each of the next dumps. `miui` writes a good file and then fails. */
  dumps?: ("neverIdle" | "nullRoot" | "miui" | "cutShort" | "noFile")[] | null;
  /** Another tool holds the UiAutomation connection. */
  automationHeld?: boolean | null;
  /** A hierarchy to give for every read, in place of the app's. */
  capture?: string | null;
  video?: Video | null;
  clockAheadMs?: number | null;
  booting?: boolean | null;
  /** Two displays, of which screencap's default is the dark one. */
  foldable?: boolean | null;
  /** As after `wm size`, such as 720x1600. */
  overrideSize?: string | null;
  /** A code such as INSTALL_FAILED_INSUFFICIENT_STORAGE. */
  installFailure?: string | null;
  /** The classes of every app's first activities, by category, such as LEANBACK_LAUNCHER. */
  launchers?: Record<string, string[]> | null;
  /** Nobody has unlocked it since it started. */
  lockedSinceBoot?: boolean | null;
  /** For each app, the user who does not have it. */
  removedFor?: Record<string, number> | null;
  /** How many demo commands System UI gets before it hears that they are allowed, from Android 12. */
  demoCommandsMissed?: number | null;
  /** As `cmd uimode night` names it. */
  nightMode?: string | null;
  /** Apps that are release builds. */
  notDebuggable?: string[] | null;
  /** The on-device server dies as it starts, or on each request whose path ends with this. */
  serverDiesOn?: "start" | string | null;
  /** The server's instrumentation is unknown until it has been looked for this many times. */
  serverUnlistedFor?: number | null;
  /** How long `uiautomator dump` wants an app with motion to be still. 1000 by default, as on a device. */
  idleMs?: number | null;
  /** The app's window has no views, as while its main thread is busy. */
  noWindow?: boolean | null;
  /** Back, Home and Overview in place of gesture navigation, as before Android 10. */
  navigationButtons?: boolean | null;
  /** An open auto-complete list under the focused field. */
  suggestions?: string[] | null;
  /** The keyboard shows its sheet about handwriting, whatever the setting. */
  stylusSheet?: boolean | null;
  /** Fields take keys, and refuse accessibility's set-text action. */
  refusesSetText?: boolean | null;
  /** Each tap lands this many pixels lower than it was aimed. */
  tapsLowerBy?: number | null;
  /** As a tablet with only Wi-Fi, whose setting for mobile data is on all the same. */
  noTelephony?: boolean | null;
  /** What sets the whole device's language: the newest Android's command, or some emulator images' app. */
  setsLocaleBy?: "command" | "app" | null;
  /** Apps that run a foreground service, which the system never ends. */
  foregroundServices?: string[] | null;
  picturesUpsideDown?: boolean | null;
  /** The maker lets the shell inject no events. */
  inputForbidden?: boolean | null;
}

/** What a device's process is started with. */
export interface DeviceSetup extends DeviceOptions {
  /** Its files, its control socket and its shims are all in here. */
  folder: string;
  adbPort: number;
  appFile?: string;
  consoleToken?: string;
  consoleTokenFile?: string;
  /** It exits when this process has gone. */
  ownerPid: number;
}
