import type { Generation } from "./generation.js";

/** What a test may change on a simulator at any time, through `set`. */
export interface Conditions {
  /**
   * The JSON that every read of the whole tree gives, in place of the app's. Point queries look into it, last node
   * first. A node with `"front": true` is drawn over the rest, and one with `"hidden": true` is left out of reads.
   */
  capture?: string | null;
  /** Reads give one 0×0 node: for ever, until accessibility is switched on, or until the launch after that. */
  unreadable?: "always" | "untilEnabled" | "untilRelaunched" | null;
  /** Bars come back without their items, which only point queries find. */
  childlessBars?: boolean;
  /** Turns it by hand: anticlockwise quarter turns. */
  rotation?: number;
  /** A landscape interface is shown small on a device that stays in portrait. */
  letterboxed?: boolean;
  /** A companion that knows the display says nothing of it in a read, as the first that turned points did. */
  displayUntold?: boolean;
  /** The companion lacks the helper that reads from inside the simulator. */
  noBridge?: boolean;
  /** Its AppleKeyboards, of which the first is active. */
  keyboards?: string[];
  /** How long after Cmd+V the app reads the pasteboard. */
  pasteDelayMs?: number;
  /** What apps paste, whatever simctl has copied, as is reported of Xcode 27. */
  otherPasteboard?: string | null;
  /** A boot stays unfinished, though listed as Booted, until this is false. */
  holdBoot?: boolean;
  /** Gestures take as long as they say, in place of no time. */
  realTime?: boolean;
  /** What its live video shows, over and over: a file of raw H.264. Without one, a stream gives no frame and no error. */
  video?: { path: string; fps: number } | null;
  /** False makes Cmd+V do nothing. */
  hardwareKeyboard?: boolean;
  /** A companion cannot stop its apps. */
  unstoppable?: boolean;
  /** A companion's recorder fails as it closes its file, which is whole all the same. */
  untidyRecorder?: boolean;
  /** The path of its web inspector's socket. */
  inspectorSocket?: string | null;
  /** A recording's start never finishes. */
  holdRecorder?: boolean;
}

export interface DeviceSpec extends Conditions {
  udid?: string;
  name?: string;
  /** One of catalog.ts's; iPhone 17 Pro by default. */
  model?: string;
  osVersion?: string;
  state?: "Booted" | "Shutdown";
  /** False marks it unavailable. */
  available?: boolean;
  /** The companion takes it for a physical iPhone, and simctl does not list it. */
  physical?: boolean;
}

export interface MacOptions extends Partial<Generation> {
  /** A number of booted simulators, or one spec for each. One booted simulator by default. */
  devices?: number | DeviceSpec[];
  /** The path of an app file, or its content. The sample app by default. */
  app?: string | object;
  /** Xcode 27 is installed too, though not selected, and has brought its CoreSimulator. */
  alsoXcode27?: boolean;
  /** What xcode-select points at. Xcode by default. */
  selected?: "xcode" | "commandLineTools" | "nothing";
  /** Its companions do not see this machine's files. */
  remote?: boolean;
}

/** Changes what a command or an rpc does. */
export interface Fault {
  /** The start of a call's name, such as `simctl list`, `simctl spawn defaults`, `rpc hid` or `idb_companion`. */
  on: string;
  deviceId?: string;
  /** How many calls it applies to; all by default. */
  times?: number;
  delayMs?: number;
  /** Never answers. */
  hang?: boolean;
  /** A program prints this and exits with `exit`, or 0. */
  stdout?: string;
  stderr?: string;
  exit?: number;
  /** An rpc fails as INTERNAL with these words. */
  error?: string;
  /** In place of INTERNAL. */
  status?: "UNIMPLEMENTED";
  /** The companion dies before it acts, or after it has acted and before it answers. */
  crash?: "before" | "after";
}

export interface Call {
  /** Such as `simctl launch` or `rpc hid`. */
  name: string;
  deviceId?: string;
  args?: string[];
}

/** What the tests of a bundle do, by `Class/method`. One that hangs runs until its companion goes. */
export type TestOutcomes = Record<string, "passed" | "failed" | "crashed" | "hangs">;
