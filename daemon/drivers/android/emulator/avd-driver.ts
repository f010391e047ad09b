import { EventEmitter, once } from "node:events";
import { shorten } from "../../../../host/words.js";
import { HandsetError, messageOf, shuttingDown } from "../../../../protocol/errors.js";
import { backgroundContext, type Context, untilAborted, within } from "../../../runtime/context.js";
import type { Device, Driver, DriverSetup, ReportedDevice } from "../../driver.js";
import type { AdbDriver } from "../adb-driver.js";
import { capabilitiesOf } from "../capabilities.js";
import { avdsOnDisk } from "./avd-files.js";
import type { Avd, Avds } from "./avds.js";
import { installEmulator } from "./failures.js";

const FIRST_LIST_MS = 4000;

/** This machine's adb server, together with the AVDs that are not running. */
export class AvdDriver implements Driver {
  readonly name: string;
  readonly #changes = new EventEmitter().setMaxListeners(0);
  readonly #stopped = new AbortController();
  readonly #boots = new Map<string, Promise<string>>();
  /** By AVD, for as long as the emulator that this daemon started runs. */
  readonly #notes = new Map<string, string | undefined>();
  #running: ReportedDevice[] | undefined;
  #missing: Driver["missing"];
  #known: Avd[] = [];
  /** A list without the AVDs would say that none can be booted, so the first report waits a while for them. */
  #awaitingAvds = true;
  #report: (devices: ReportedDevice[]) => void = () => {};

  constructor(
    private readonly adb: AdbDriver,
    /** Absent when the `emulator` program is not installed. Running emulators can still be shut down. */
    private readonly avds: Avds | undefined,
    private readonly setup: DriverSetup,
  ) {
    this.name = adb.name;
  }

  /** While adb itself has not answered, that is the trouble to tell of. */
  get missing(): Driver["missing"] {
    return this.#running && this.#missing;
  }

  track(report: (devices: ReportedDevice[]) => void): void {
    this.#report = report;
    this.adb.track((devices) => {
      this.#running = devices;
      this.#publish();
    });
    const background = backgroundContext(this.setup, this.#stopped.signal);
    const listed = this.#list(background);
    void within(background, { timeoutMs: FIRST_LIST_MS }, ({ signal }) => untilAborted(listed, signal)).catch(() => {
      this.#awaitingAvds = false;
      this.#publish();
    });
  }

  async refresh(ctx: Context): Promise<void> {
    await Promise.all([this.adb.refresh(ctx), this.#list(ctx)]);
  }

  openTranscribed(deviceId: string, ctx: Context) {
    return this.adb.openTranscribed(deviceId, ctx);
  }

  open(deviceId: string): Device {
    return this.adb.open(deviceId);
  }

  async boot(deviceId: string, ctx: Context): Promise<string> {
    if (this.#running?.some((device) => device.deviceId === deviceId)) {
      return this.#untilBooted(() => this.#running?.filter((device) => device.deviceId === deviceId) ?? [], ctx);
    }
    const underWay = this.#boots.get(deviceId);
    if (underWay) return untilAborted(underWay, ctx.signal);
    if (this.#instancesOf(deviceId).length > 0) return this.#untilBooted(() => this.#instancesOf(deviceId), ctx);

    const boot = within(ctx, { signal: this.#stopped.signal }, (step) => this.#launch(deviceId, step));
    this.#boots.set(deviceId, boot);
    this.#publish();
    return boot.finally(() => {
      this.#boots.delete(deviceId);
      this.#publish();
    });
  }

  async shutDown(deviceId: string, ctx: Context): Promise<void> {
    const listed = (id: string) => this.#running?.some((device) => device.deviceId === id);
    const serial = listed(deviceId) ? deviceId : this.#instancesOf(deviceId)[0]?.deviceId;
    if (!serial) return;
    await this.adb.console(serial, ["kill"], ctx);
    ctx.note(`waiting for ${serial} to leave adb's list`);
    while (listed(serial)) await this.#changed(ctx);
  }

  async stop(): Promise<void> {
    this.#stopped.abort(shuttingDown());
    await this.adb.stop();
  }

  async #launch(name: string, ctx: Context): Promise<string> {
    if (!this.avds || !this.#known.some((avd) => avd.name === name)) {
      throw new HandsetError("device_not_found", `There is no AVD named ${name}. \`handset devices\` lists them.`);
    }
    const emulator = this.avds.launch(name);
    const exited = new AbortController();
    this.#notes.set(name, emulator.note);
    emulator.failed.catch((error) => {
      this.#notes.delete(name);
      exited.abort(error);
    });
    try {
      return await within(ctx, { signal: exited.signal }, (step) =>
        this.#untilBooted(() => this.#instancesOf(name), step),
      );
    } catch (error) {
      emulator.kill();
      throw error;
    }
  }

  async #untilBooted(candidates: () => ReportedDevice[], ctx: Context): Promise<string> {
    ctx.note("waiting for Android to finish booting");
    for (;;) {
      const booted = candidates().find(({ state }) => state === "booted");
      if (booted) return booted.deviceId;
      await this.#changed(ctx);
    }
  }

  async #changed({ signal }: Context): Promise<void> {
    await once(this.#changes, "change", { signal }).catch(() => signal.throwIfAborted());
  }

  #instancesOf(name: string): ReportedDevice[] {
    return this.#running?.filter(({ deviceId }) => this.adb.avdOf(deviceId) === name) ?? [];
  }

  /** A broken `emulator` program must not hide the devices that run. */
  async #list(ctx: Context): Promise<void> {
    try {
      this.#known = (await this.avds?.list(ctx)) ?? [];
      this.#missing = this.avds ? undefined : await this.#withoutEmulator();
    } catch (error) {
      if (!ctx.signal.aborted) {
        ctx.log.warn({ failure: messageOf(error) }, "could not list AVDs");
        const reason = `The AVDs cannot be listed: ${messageOf(error)} Install the emulator again with ${installEmulator(this.setup.env)}.`;
        this.#missing = { platform: "android", reason };
      }
    }
    this.#awaitingAvds = false;
    this.#publish();
  }

  /** Someone who has no AVD does not miss the emulator. */
  async #withoutEmulator(): Promise<Driver["missing"]> {
    const { env, config } = this.setup;
    const names = await avdsOnDisk(env);
    if (names.length === 0) return undefined;
    const cause = config.programs.emulator
      ? `programs.emulator in config.json names ${config.programs.emulator}, which is not a program. Correct that, or remove it and run`
      : "the emulator program was not found. Give the daemon ANDROID_HOME, or install it with";
    const reason = `This machine's AVDs (${shorten(names.join(", "), 200)}) cannot be booted: ${cause} ${installEmulator(env)}, then run \`handset daemon restart\`.`;
    return { platform: "android", reason };
  }

  #publish(): void {
    // Until adb has answered, a list of AVDs alone would say that every running device has gone.
    if (!this.#running || this.#awaitingAvds || this.#stopped.signal.aborted) return;
    const running = this.#running.map((device): ReportedDevice => {
      const avd = this.adb.avdOf(device.deviceId) ?? "";
      const starting = device.state === "offline" && this.#boots.has(avd);
      return starting ? { ...device, state: "booting", problem: undefined } : { ...device, note: this.#notes.get(avd) };
    });
    const fastPath = this.setup.config.android.fastPath.emulators;
    const idle = this.#known
      .filter(({ name }) => this.#instancesOf(name).length === 0)
      .map(
        ({ name, osVersion }): ReportedDevice => ({
          deviceId: name,
          platform: "android",
          kind: "emulator",
          name,
          osVersion,
          state: this.#boots.has(name) ? "booting" : "shutdown",
          capabilities: capabilitiesOf({ kind: "emulator", apiLevel: undefined, fastPath, console: true }),
        }),
      );
    this.#report([...running, ...idle]);
    this.#changes.emit("change");
  }
}
