import { existsSync } from "node:fs";
import { cp, mkdir, readdir, rm, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import PQueue from "p-queue";
import { run } from "../../../../host/processes/run.js";
import { NO_PROJECT, shippedProject } from "../../../../host/toolchains/webdriveragent.js";
import { GET_XCODE, requireXcode, xcodeCure } from "../../../../host/toolchains/xcode-setup.js";
import { HandsetError, messageOf } from "../../../../protocol/errors.js";
import { type Context, untilAborted, within } from "../../../runtime/context.js";
import type { DriverSetup } from "../../driver.js";
import { endOrphans } from "../shared/orphans.js";
import { Xcodebuild } from "./xcodebuild.js";

const BUILD_LIMIT = { timeoutMs: 15 * 60_000, what: "Building WebDriverAgent" };
const KEPT_BUILDS = 4;
const BUILT = "built";

/** Appium's: a new Xcode's new warnings must not fail the build, and nobody edits this code. */
const SETTINGS = ["GCC_TREAT_WARNINGS_AS_ERRORS=0", "COMPILER_INDEX_STORE_ENABLE=NO"];

export interface Build {
  /** For xcodebuild, after its action. */
  args: string[];
  /** It was made for this call, and not found. */
  isNew: boolean;
}

/** WebDriverAgent's builds in the home folder, one for each Xcode and team. Without a team they are for simulators. */
export class RunnerBuilds {
  /** Has each device's log and results too. */
  readonly folder: string;
  readonly #queue = new PQueue({ concurrency: 1 });
  readonly #signing: { name: string; args: string[] } | undefined;
  #swept: Promise<void> | undefined;

  constructor(
    private readonly setup: DriverSetup,
    readonly xcrun: string,
    team?: string,
  ) {
    this.folder = join(setup.home, "webdriveragent", team ? "phones" : "simulators");
    const { bundleId = `dev.handset.wda.${team}` } = setup.config.ios.webDriverAgent;
    if (!team) return;
    const provisioning = ["-allowProvisioningUpdates", "-allowProvisioningDeviceRegistration"];
    const identity = [`DEVELOPMENT_TEAM=${team}`, "CODE_SIGN_IDENTITY=Apple Development"];
    const args = [...provisioning, ...identity, `PRODUCT_BUNDLE_IDENTIFIER=${bundleId}`];
    this.#signing = { name: `${team}-${bundleId}`, args };
  }

  /** Ends the xcodebuilds that a killed daemon left, once. Never rejects. */
  sweep(ctx: Context): Promise<void> {
    const marks = [` -derivedDataPath ${this.folder}/`];
    this.#swept ??= within(ctx, { timeoutMs: 20_000 }, async (step) => {
      if (existsSync(this.folder)) await endOrphans("the runners", marks, this.setup.env, step);
    }).catch((error: unknown) =>
      ctx.log.warn({ error: messageOf(error) }, "could not end an earlier daemon's runners"),
    );
    return this.#swept;
  }

  /** With `anew` it is built although it has been, which renews its profile and adds this phone to it. */
  async get(udid: string, { anew }: { anew: boolean }, ctx: Context): Promise<Build> {
    const project = shippedProject();
    if (!project) throw new HandsetError("missing_program", NO_PROJECT);
    await this.sweep(ctx);
    const name = [await this.#xcodeName(ctx), project.version, this.#signing?.name ?? "unsigned"].join("-");
    const folder = join(this.folder, "builds", name);
    const args = [
      ...["-project", join(folder, "project/WebDriverAgent.xcodeproj"), "-scheme", "WebDriverAgentRunner"],
      ...["-derivedDataPath", join(folder, "derived"), ...(this.#signing?.args ?? []), ...SETTINGS],
    ];
    const isNeeded = () => anew || !existsSync(join(folder, BUILT));
    if (!isNeeded()) return { args, isNew: false };
    ctx.note("building WebDriverAgent, which takes a few minutes the first time, and goes on without this call");
    const building = this.#queue.add(async () => {
      // Another device may have been ahead in the queue.
      if (!isNeeded()) return false;
      await within(ctx, BUILD_LIMIT, (step) => this.#build({ udid, source: project.folder, folder, args }, step));
      return true;
    });
    const isQueued = this.#queue.size > 0;
    return { args, isNew: await (isQueued ? untilAborted(building, ctx.signal) : building) };
  }

  /** Such as 26.4-17E192. */
  async #xcodeName({ signal }: Context): Promise<string> {
    const options = { signal, env: this.setup.env };
    await requireXcode(this.xcrun, "xcodebuild", options);
    const { stdout, stderr } = await run(this.xcrun, ["xcodebuild", "-version"], options);
    const [, version, build] = /^Xcode ([\d.]+).*\nBuild version (\w+)/m.exec(stdout) ?? [];
    if (version) return `${version}-${build}`;
    const message = `WebDriverAgent cannot be built, since xcodebuild gives no version. ${xcodeCure(stderr) ?? GET_XCODE}`;
    throw new HandsetError("missing_program", message);
  }

  async #build(
    { udid, source, folder, args }: { udid: string; source: string; folder: string; args: string[] },
    ctx: Context,
  ) {
    await mkdir(folder, { recursive: true, mode: 0o700 });
    await rm(join(folder, BUILT), { force: true });
    // xcodebuild writes into a project, and the package may be read-only, or be upgraded under a runner.
    await cp(source, join(folder, "project"), { recursive: true });
    const destination = this.#signing ? `id=${udid}` : "generic/platform=iOS Simulator";
    const command = { xcrun: this.xcrun, env: this.setup.env, udid, logPath: join(folder, "build.log") };
    const xcodebuild = await Xcodebuild.start(
      { ...command, args: ["build-for-testing", "-destination", destination, ...args] },
      ctx.clock,
    );
    const { exitCode } = await untilAborted(xcodebuild.ended, ctx.signal).finally(() => xcodebuild.end());
    if (exitCode !== 0) {
      throw xcodebuild.failure("device_not_ready", "WebDriverAgent could not be built", "Run `handset doctor`.");
    }
    await writeFile(join(folder, BUILT), "");
    await this.#removeOldest();
  }

  async #removeOldest(): Promise<void> {
    const parent = join(this.folder, "builds");
    const builds = await Promise.all(
      (await readdir(parent)).map(async (name) => ({ name, time: (await stat(join(parent, name))).mtimeMs })),
    );
    for (const { name } of builds.sort((a, b) => b.time - a.time).slice(KEPT_BUILDS)) {
      await rm(join(parent, name), { recursive: true, force: true });
    }
  }
}
