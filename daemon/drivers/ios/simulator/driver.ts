import { HandsetError, messageOf } from "../../../../protocol/errors.js";
import { backgroundContext, type Context, within } from "../../../runtime/context.js";
import type { Device, DeviceFactory, Driver, DriverSetup, ReportedDevice } from "../../driver.js";
import { CompanionProcesses } from "../idb/processes.js";
import { Pasteboard, pasteboardsLeftLent } from "../simctl/pasteboard.js";
import { Recorders } from "../simctl/recorders.js";
import { Simctl, simctlFailure } from "../simctl/simctl.js";
import { RunnerBuilds } from "../wda/builds.js";
import { withRunnerFailure } from "../wda/capabilities.js";
import { SimulatorAutomation } from "./automation.js";
import { openSimulator, type SimulatorSetup } from "./device.js";
import { ownSetPath } from "./device-set.js";
import { simulatorFactory } from "./factory.js";
import { type KnownSimulator, SimulatorList } from "./list.js";

/** The simulators of this Mac. */
export class SimulatorDriver implements Driver {
  readonly name = "ios";
  readonly listsAtIntervals = true;
  readonly factory: DeviceFactory;
  readonly #list: SimulatorList;
  readonly #processes: CompanionProcesses;
  readonly #recorders: Recorders;
  readonly #automation: SimulatorAutomation;
  readonly #builds: RunnerBuilds;
  /** Why each simulator's WebDriverAgent last failed to start. */
  readonly #runnerFailures = new Map<string, string | undefined>();
  /** Each open device, with the boot that its companion belongs to. */
  readonly #open = new Map<ReturnType<typeof openSimulator>, { udid: string; boot: unknown }>();
  #report: (devices: ReportedDevice[]) => void = () => {};
  #swept: Promise<unknown> | undefined;

  constructor(
    private readonly setup: DriverSetup,
    xcrun: string,
  ) {
    const users = new Simctl(xcrun, setup.env);
    const set = ownSetPath(setup.home);
    const ours = new Simctl(xcrun, setup.env, set);
    this.#processes = new CompanionProcesses(setup);
    this.#recorders = new Recorders(setup);
    this.#automation = new SimulatorAutomation(setup, xcrun, () => this.#changed());
    this.#builds = new RunnerBuilds(setup, xcrun);
    this.#list = new SimulatorList(setup, [users, ours], () => this.#changed());
    this.factory = simulatorFactory({ list: this.#list, users, ours, set, shutDown: this.shutDown.bind(this) });
  }

  get missing() {
    const reason = this.#list.problem;
    return reason === undefined ? undefined : ({ platform: "ios", reason } as const);
  }

  track(report: (devices: ReportedDevice[]) => void): void {
    this.#report = report;
    const { background } = this.#list.refresher;
    this.#swept = Promise.all([
      this.#processes.sweep(background),
      this.#recorders.sweep(background),
      this.#builds.sweep(background),
      this.#emptyLentPasteboards(background),
    ]);
    this.#list.refresher.start();
  }

  async refresh(ctx: Context): Promise<void> {
    await this.#list.refresher.refresh(ctx);
    await this.#automation.checked(ctx);
  }

  /** Whether simctl lists it. */
  async has(udid: string, ctx: Context): Promise<boolean> {
    if (!this.#list.known.has(udid)) await this.refresh(ctx).catch(() => ctx.signal.throwIfAborted());
    return this.#list.known.has(udid);
  }

  async openTranscribed(udid: string, ctx: Context) {
    if (this.#automation.wdaReason) {
      const message = "A simulator that WebDriverAgent drives cannot be recorded. Leave out --record.";
      throw new HandsetError("unsupported", message);
    }
    const { simulatorTranscript } = await import("../transcript/index.js");
    const transcribed = await simulatorTranscript(this.#list.get(udid), this.setup, ctx);
    return { device: this.open(udid, transcribed), transcript: transcribed.transcript };
  }

  open(udid: string, transcribed?: Pick<SimulatorSetup, "simctl" | "transcript" | "interceptor">): Device {
    const { listed, simctl, boot } = this.#list.get(udid);
    const device = openSimulator({
      setup: this.setup,
      simctl,
      udid,
      listed,
      processes: this.#processes,
      recorders: this.#recorders,
      ...transcribed,
      automation: this.#automation,
      builds: this.#builds,
      onRunnerStarted: (failure) => {
        this.#runnerFailures.set(udid, failure);
        this.#changed();
      },
      awaitUsable: async (ctx) => {
        await this.#swept;
        await this.#list.awaitUsable(udid, ctx);
      },
    });
    this.#open.set(device, { udid, boot });
    const forget = () => {
      this.#open.delete(device);
      this.#runnerFailures.delete(udid);
    };
    return { ...device, close: () => device.close().finally(forget) };
  }

  async boot(udid: string, ctx: Context): Promise<string> {
    const result = await this.#list.get(udid).simctl.attempt(["boot", udid], ctx);
    // Someone else may have been quicker.
    if (result.exitCode !== 0 && !/current state: Boot(ed|ing)/.test(result.stderr)) {
      throw simctlFailure("boot", result, "device_not_ready");
    }
    await this.#list.awaitUsable(udid, ctx);
    return udid;
  }

  async shutDown(udid: string, ctx: Context): Promise<void> {
    const result = await this.#list.get(udid).simctl.attempt(["shutdown", udid], ctx);
    if (result.exitCode !== 0 && !result.stderr.includes("current state: Shutdown")) {
      throw simctlFailure("shutdown", result);
    }
    await this.refresh(ctx);
  }

  async stop(): Promise<void> {
    await Promise.all([
      this.#list.stop(),
      this.#swept,
      this.#automation.checked(backgroundContext(this.setup)),
      ...[...this.#open.keys()].map((device) => device.close()),
    ]);
  }

  async #emptyLentPasteboards(background: Context): Promise<void> {
    const { home, log } = this.setup;
    for (const udid of await pasteboardsLeftLent(home)) {
      await within(background, { timeoutMs: 30_000 }, async (ctx) => {
        await this.refresh(ctx);
        await new Pasteboard({ simctl: this.#list.get(udid).simctl, udid }, home).write("", ctx);
      }).catch((error: unknown) => log.warn({ udid, error: messageOf(error) }, "could not empty the pasteboard"));
    }
  }

  #changed(): void {
    for (const [device, opened] of this.#open) {
      const boot = this.#list.known.get(opened.udid)?.boot;
      if (boot !== opened.boot) device.companion.discard();
      opened.boot = boot;
    }
    const simulators = [...this.#list.known.values()];
    const hasRunning = simulators.some(({ boot }) => boot);
    this.#automation.review(this.#list.refresher.background, hasRunning);
    const means = this.#automation.means();
    this.#report(
      simulators.map((each) =>
        withRunnerFailure({ ...infoOf(each), ...means }, this.#runnerFailures.get(each.listed.udid)),
      ),
    );
  }
}

function infoOf({ listed, simctl, boot }: KnownSimulator): Omit<ReportedDevice, "capabilities"> {
  const running = boot?.finished ? "booted" : "booting";
  return {
    deviceId: listed.udid,
    identity: listed.udid,
    platform: "ios",
    kind: "simulator",
    name: listed.name,
    osVersion: listed.osVersion,
    ...(listed.model && { model: listed.model }),
    state: boot ? running : "shutdown",
    ...(simctl.set !== undefined && { owned: true }),
  };
}
