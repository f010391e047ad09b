import { afterAll, beforeAll } from "vitest";
import { startAndroidRig } from "./android/index.js";
import { type DaemonOptions, startDaemon } from "./daemon.js";
import { startFarm } from "./farm/index.js";
import { NEWEST, OLDEST } from "./ios/generation.js";
import { startIosRig } from "./ios/index.js";
import type { MacOptions } from "./ios/options.js";
import { describeWith } from "./needs.js";
import { startNamedRunner } from "./wda/index.js";
import { startPhoneRig } from "./wda/phone.js";

/** What the device plays: the path of an app file, or its content. The default is the sample app. */
type App = DaemonOptions["app"];

export interface Target {
  name: string;
  platform: "android" | "ios";
  kind: "virtual" | "emulator" | "simulator" | "iphone";
  /** Outside programs that it needs. */
  programs: string[];
  /** A daemon with one booted device to use, which has the app installed. It may not be running yet. */
  start(options?: DaemonOptions): Promise<{ daemon; deviceId: string; rig?; stop(): Promise<void> }>;
}

function virtual(platform: Target["platform"], number: number): Target {
  return {
    name: `a virtual ${platform} device`,
    platform,
    kind: "virtual",
    programs: [],
    async start(options) {
      const daemon = await startDaemon({ ...options, virtual: number });
      return { daemon, deviceId: `virtual-${number}`, stop: daemon.stop };
    },
  };
}

/** The real driver, over a double. */
function overRig(startRig: (app: App) => Promise<{ env; config; deviceId: string; stop() }>): Target["start"] {
  return async ({ app, env, config } = {}) => {
    const rig = await startRig(app);
    const options = { env: { ...rig.env, ...env }, config: { ...rig.config, ...config } };
    const daemon = await startDaemon(options).catch(async (error) => {
      await rig.stop();
      throw error;
    });
    return { daemon, deviceId: rig.deviceId, rig, stop: () => daemon.stop().finally(() => rig.stop()) };
  };
}

/** A phone's layout with a quarter of the pixels, which makes pictures cheap. */
export const SMALL_ANDROID_SCREEN = { width: 540, height: 1200, dpi: 210 };

function android(name: string, fastPath: boolean, screen?: typeof SMALL_ANDROID_SCREEN): Target {
  const start = overRig((app) => startAndroidRig({ app, fastPath, devices: [{ screen }] }));
  return { name, platform: "android", kind: "emulator", programs: ["adb"], start };
}

function ios(name: string, generation?: MacOptions): Target {
  const start = overRig((app) => startIosRig({ app, ...generation }));
  return { name, platform: "ios", kind: "simulator", programs: [], start };
}

export const VIRTUAL = virtual("android", 1);
export const VIRTUAL_IOS = virtual("ios", 2);
export const ANDROID = android("the Android driver", true);
export const ANDROID_WITHOUT_SERVER = android("the Android driver without its on-device server", false);
export const IOS = ios("the iOS driver");
export const OLDEST_IOS = ios("the iOS driver, with companion 1.1.8 and Xcode 26", OLDEST);
export const NEWEST_IOS = ios("the iOS driver, with companion 1.7 and Xcode 27", NEWEST);
export const NAMED_RUNNER: Target = {
  name: "a WebDriverAgent that is named in config.json",
  platform: "ios",
  kind: "iphone",
  programs: [],
  start: overRig((app) => startNamedRunner({ app })),
};
export const IPHONE: Target = {
  ...NAMED_RUNNER,
  name: "an iPhone, through WebDriverAgent and usbmuxd",
  start: overRig((app) => startPhoneRig({ app })),
};
export const IOS_WITHOUT_COMPANION = ios("a simulator, through WebDriverAgent", { companion: false });

/** A target whose daemon is a farm's worker, used from another machine's. */
export function overFarm(target: Target): Target {
  return {
    ...target,
    name: `${target.name}, over a farm`,
    programs: [...target.programs, "nats-server"],
    async start(options = {}) {
      const farm = await startFarm({ workers: { far: { late: true } }, users: { ada: { config: options.config } } });
      const config = {
        ...options.config,
        farm: { servers: farm.nats.urls, nkey: farm.nats.nkeyOf("far"), worker: "far" },
      };
      const own = await target
        .start({ ...options, config })
        .catch((error) => farm.stop().then(() => Promise.reject(error)));
      await farm.online(farm.ada, ["far"]);
      const asOwn = (value) => (value === `far/${own.deviceId}` ? own.deviceId : value);
      const get = (rig, key) => (typeof rig[key] === "function" ? (...args) => rig[key](...args.map(asOwn)) : rig[key]);
      const stop = () => own.stop().finally(() => farm.stop());
      return { daemon: farm.ada, deviceId: `far/${own.deviceId}`, rig: own.rig && new Proxy(own.rig, { get }), stop };
    },
  };
}

/** The contract holds on these. */
export const CONTRACT_TARGETS = [
  VIRTUAL,
  ANDROID,
  android(ANDROID_WITHOUT_SERVER.name, false, SMALL_ANDROID_SCREEN),
  OLDEST_IOS,
  NEWEST_IOS,
  IPHONE,
  IOS_WITHOUT_COMPANION,
  overFarm(VIRTUAL),
];

/** One for each driver. */
export const TARGETS = [VIRTUAL, ANDROID, IOS];

/**
 * Declares a suite once for each target. `on` is filled in before its tests run, and `on.tool` aims at the device:
 *
 *     describeTargets("the clipboard", (on) => {
 *       it("starts empty", async () => expect(await on.tool("clipboard", { action: "get" })).toMatchObject({ text: "" }));
 *     });
 */
export function describeTargets(
  title: string,
  suite: (on) => void,
  options: DaemonOptions & { targets?: Target[] } = {},
) {
  const { targets = TARGETS, ...daemonOptions } = options;
  for (const target of targets) {
    describeWith(target.programs, `${title}, on ${target.name}`, () => {
      const on = {
        ...target,
        tool: (name: string, args = {}, envelope = {}) =>
          on.daemon.tool(name, { deviceId: on.deviceId, ...args }, envelope),
      };
      beforeAll(async () => void Object.assign(on, await target.start(daemonOptions)));
      afterAll(() => on.stop?.());
      suite(on);
    });
  }
}
