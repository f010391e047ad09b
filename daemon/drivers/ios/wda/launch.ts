import { rm } from "node:fs/promises";
import { join } from "node:path";
import type { Duplex } from "node:stream";
import { HandsetError, messageOf } from "../../../../protocol/errors.js";
import { backgroundContext, type Context, sleep, within } from "../../../runtime/context.js";
import type { DriverSetup } from "../../driver.js";
import type { Build, RunnerBuilds } from "./builds.js";
import { isRefusal, RunnerHttp } from "./http.js";
import type { RunnerPort } from "./runner.js";
import { askStatus } from "./status.js";
import { Xcodebuild } from "./xcodebuild.js";

/** xcodebuild installs the runner, and a phone waits a minute for its passcode. */
const START_MS = 180_000;
/** How long after it says that it serves it may still be out of reach. */
const REACH_MS = 5000;
const POLL_MS = 100;
const STATUS_MS = 2000;
/** The slowest of reads is well within this. */
export const STUCK_MS = 60_000;
const SHUTDOWN_MS = 1000;

/** Where a runner is to listen. */
export interface Address extends Record<RunnerPort, number> {
  onlyLoopback: boolean;
}

/** A device that handset starts a runner on. */
export interface RunnerHost {
  udid: string;
  /** Further arguments that xcodebuild needs to find it. */
  args?: string[];
  /** Asked before each start. */
  address(ctx: Context): Promise<Address>;
  connect(port: number, ctx: Context): Promise<Duplex>;
}

/** A runner that answers. */
export interface Launched {
  address: Address;
  ended: Promise<unknown>;
  /** Whether it gets through its queue of requests. */
  answers(ctx: Context): Promise<boolean>;
  end(): Promise<void>;
}

async function start(
  host: RunnerHost,
  builds: RunnerBuilds,
  build: Build,
  setup: DriverSetup,
  ctx: Context,
): Promise<Launched> {
  const { udid } = host;
  const address = await host.address(ctx);
  const results = join(builds.folder, `${udid}.xcresult`);
  const removeResults = () => rm(results, { recursive: true, force: true });
  await removeResults();
  // /status gives it back, which tells this runner from another on the same port.
  const mark = String(ctx.clock.now());
  const env = {
    ...setup.env,
    USE_PORT: String(address.http),
    MJPEG_SERVER_PORT: String(address.mjpeg),
    USE_IP: address.onlyLoopback ? "127.0.0.1" : "",
    UPGRADE_TIMESTAMP: mark,
  };
  const args = ["test-without-building", "-destination", `id=${udid}`, "-resultBundlePath", results];
  const logPath = join(builds.folder, `${udid}.log`);
  const command = { xcrun: builds.xcrun, args: [...args, ...(host.args ?? []), ...build.args], env, udid, logPath };
  const xcodebuild = await Xcodebuild.start(command, ctx.clock);
  const background = backgroundContext(setup);
  const connect = (_port: RunnerPort, step: Context) => host.connect(address.http, step);
  const http = new RunnerHttp({ label: "WebDriverAgent", connect }, background);
  // The results hold what was typed.
  const end = () =>
    xcodebuild
      .end()
      .then(removeResults)
      .finally(() => http.close());
  try {
    await untilServing(xcodebuild, http, mark, ctx);
  } catch (error) {
    await end();
    throw error;
  }
  xcodebuild.isListening = true;
  const ask = (route: string, timeoutMs: number, parent: Context) =>
    within(parent, { timeoutMs }, (step) => http.send("GET", route, undefined, step));
  return {
    address,
    ended: xcodebuild.ended,
    answers: (parent) => ask("/wda/locked", STUCK_MS, parent).then(() => true, isRefusal),
    async end() {
      // A runner can outlive its xcodebuild.
      await ask("/wda/shutdown", SHUTDOWN_MS, background).catch(() => {});
      await end();
    },
  };
}

async function untilServing(xcodebuild: Xcodebuild, http: RunnerHttp, mark: string, ctx: Context): Promise<void> {
  const startedAt = ctx.clock.monotonic();
  let listeningAt: number | undefined;
  for (; ; await sleep(POLL_MS, ctx)) {
    const now = ctx.clock.monotonic();
    if (xcodebuild.exit || now - startedAt > START_MS) {
      const otherwise = "Unlock the device and try again. If it keeps failing, restart the device.";
      throw xcodebuild.failure("device_not_ready", "WebDriverAgent did not start", otherwise);
    }
    const { cause } = xcodebuild.diagnosis;
    ctx.note(
      cause
        ? `starting WebDriverAgent. ${cause.advice}`
        : "starting WebDriverAgent, for which a phone may ask for its passcode",
    );
    if (xcodebuild.isListening) listeningAt ??= now;
    try {
      const { build } = await within(ctx, { timeoutMs: STATUS_MS }, (step) => askStatus(http, step));
      if (build?.upgradedAt === mark || listeningAt !== undefined) return;
    } catch (error) {
      if (listeningAt === undefined || now - listeningAt < REACH_MS) continue;
      const message = `WebDriverAgent runs, and cannot be reached. On a phone, set ios.webDriverAgent.openToNetwork to true, which lets its network drive it too. ${messageOf(error)}`;
      throw new HandsetError("device_not_ready", message, { details: { cause: "unreachable" } });
    }
  }
}

/** Builds WebDriverAgent if need be, and starts it. */
export async function launchRunner(
  host: RunnerHost,
  builds: RunnerBuilds,
  setup: DriverSetup,
  ctx: Context,
): Promise<Launched> {
  const build = await builds.get(host.udid, { anew: false }, ctx);
  try {
    return await start(host, builds, build, setup, ctx);
  } catch (error) {
    // A free account's profile lasts seven days, and a profile covers only the phones that were known when it was made.
    const isStale = !build.isNew && error instanceof HandsetError && error.details?.cause === "profile";
    if (!isStale) throw error;
    return start(host, builds, await builds.get(host.udid, { anew: true }, ctx), setup, ctx);
  }
}
