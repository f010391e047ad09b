import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { createAndroidDrivers } from "../../../../daemon/drivers/android/index.js";
import { systemClock } from "../../../../daemon/runtime/clock.js";
import { backgroundContext } from "../../../../daemon/runtime/context.js";
import { config } from "../../../../protocol/config/index.js";
import { type AndroidRigOptions, startAndroidRig } from "../../../rig/android/index.js";
import { startDaemon } from "../../../rig/daemon.js";

export const APP = "dev.handset.sample";

/** A tool's result when it failed with that code, and said those words. */
export const failure = (code: string, words = "") => ({ success: false, code, error: expect.stringContaining(words) });

const ignore = () => {};
export const quietContext = (signal?: AbortSignal) =>
  backgroundContext({ clock: systemClock, log: { debug: ignore, info: ignore, warn: ignore, error: ignore } }, signal);

interface Options extends AndroidRigOptions {
  /** Laid over the rig's own `android` section of config.json. */
  android?: object;
}

const controlsOf = (rig) => ({
  fault: (faults) => rig.fault(rig.deviceId, faults),
  state: () => rig.state(rig.deviceId),
  trace: () => rig.trace(rig.deviceId),
  received: () => rig.received(rig.deviceId),
  forget: () => rig.forget(rig.deviceId),
});

async function start({ android, ...options }: Options) {
  const rig = await startAndroidRig(options);
  const settings = { ...rig.config, android: { ...rig.config.android, ...android } };
  const daemon = await startDaemon({ env: rig.env, config: settings }).catch(async (error) => {
    await rig.stop();
    throw error;
  });
  const { deviceId } = rig;
  const listed = async (id = deviceId) =>
    (await daemon.tool("listDevices")).devices.find((each) => each.deviceId === id);
  return {
    rig,
    daemon,
    deviceId,
    listed,
    /** A tool on the first device, with no session. */
    tool: (name: string, args = {}, envelope = {}) => daemon.tool(name, { deviceId, ...args }, envelope),
    /** As `tool`, for one that must succeed. */
    async act(name: string, args = {}) {
      const result = await daemon.tool(name, { deviceId, ...args });
      expect(result).toMatchObject({ success: true });
      return result;
    },
    ...controlsOf(rig),
    async stop() {
      await daemon.stop();
      await rig.stop();
    },
  };
}

/** A rig and a daemon for one test. */
export async function startAndroid(options: Options = {}) {
  const android = await start(options);
  onTestFinished(android.stop);
  return android;
}

/** A rig and a daemon that a suite shares. The object is filled in before its first test. */
export function shareAndroid(options: Options = {}) {
  const android = {} as Awaited<ReturnType<typeof start>>;
  beforeAll(async () => void Object.assign(android, await start(options)));
  afterAll(() => android.stop?.());
  return android;
}

async function open({ android, ...options }: Options, onStop: (stop: () => Promise<void>) => void) {
  const rig = await startAndroidRig(options);
  const ctx = quietContext();
  const [driver] = await createAndroidDrivers({
    config: config.parse({ ...rig.config, android: { ...rig.config.android, ...android } }),
    env: { PATH: process.env.PATH, HOME: rig.folder, ...rig.env },
    home: rig.folder,
    clock: ctx.clock,
    log: ctx.log,
  });
  onStop(async () => {
    await driver.stop();
    await rig.stop();
  });
  let reportedDevices = [];
  driver.track((devices) => {
    reportedDevices = devices;
  });
  await driver.refresh(ctx);
  const { deviceId } = rig;
  const device = driver.open(deviceId);
  return {
    rig,
    ctx,
    deviceId,
    device,
    operations: device.operations,
    reportedDevice: () => reportedDevices[0],
    ...controlsOf(rig),
  };
}

/** A rig and the driver itself, for what no tool shows as plainly. It is stopped with the test. */
export const openDriver = (options: Options = {}) => open(options, onTestFinished);

/** As `openDriver`, for a suite. The object is filled in before its first test. */
export function shareDriver(options: Options = {}) {
  const android = {} as Awaited<ReturnType<typeof open>>;
  let stop = async () => {};
  const keep = (given: typeof stop) => {
    stop = given;
  };
  beforeAll(async () => void Object.assign(android, await open(options, keep)));
  afterAll(() => stop());
  return android;
}
