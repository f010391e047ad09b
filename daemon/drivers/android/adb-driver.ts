import { join } from "node:path";
import { HandsetError, messageOf, shuttingDown } from "../../../protocol/errors.js";
import { backgroundContext, type Context, untilAborted } from "../../runtime/context.js";
import type { Device, Driver, DriverSetup, ReportedDevice } from "../driver.js";
import type { Transcript } from "../transcript/transcript.js";
import type { AdbAddress } from "./adb/address.js";
import { AdbClient } from "./adb/client.js";
import { isNetworkSerial, type ListedDevice, transportRequest } from "./adb/device-list.js";
import { DeviceLink } from "./adb/link.js";
import { Tracker } from "./adb/tracker.js";
import { Attachment } from "./attachment.js";
import { capabilitiesOf, NEED_SERVER } from "./capabilities.js";
import { AndroidDevice } from "./device.js";
import { askConsole, consolePort } from "./emulator/console.js";
import { onePerPhone } from "./one-per-phone.js";
import { identityOf, type Profile, readProfile } from "./profile.js";
import { ServerChoice } from "./server/choice.js";
import { ServerFailures } from "./server/failures.js";
import { FastPath } from "./server/fast-path.js";
import { UndoScripts } from "./undo-scripts.js";

export interface AdbSource {
  address: AdbAddress;
  /** The name of a configured server. Absent for the one that adb itself would use. */
  host?: string;
  /** It runs on this machine, where its emulators' consoles are too. */
  local: boolean;
  /** The program that may start it. */
  adb?: string;
}

const FIRST_REPORT_MS = 5000;
/** A server that has just started lists nothing, until it has found its devices again. */
const RETURN_MS = 10_000;

/** The devices of one adb server. */
export class AdbDriver implements Driver {
  readonly name: string;
  readonly #client: AdbClient;
  readonly #tracker: Tracker;
  readonly #stopped = new AbortController();
  readonly #background: Context;
  readonly #failures: ServerFailures;
  readonly #handles = new Set<Device>();
  #attachments = new Map<string, Attachment>();
  /** The last report, from which a device that can no longer be asked keeps its name. */
  #reported = new Map<string, ReportedDevice>();
  #report: (devices: ReportedDevice[]) => void = () => {};
  #following: Promise<void> | undefined;
  /** The first report waits for the devices' answers, or one that booted long ago would be reported as booting. */
  #holdingFirstReport = true;
  #cancelPatience = () => {};
  #cancelGivingUp: (() => void) | undefined;

  constructor(
    private readonly source: AdbSource,
    private readonly setup: DriverSetup,
  ) {
    this.name = source.host ? `android@${source.host}` : "android";
    this.#failures = new ServerFailures(join(setup.home, `${encodeURIComponent(this.name)}-fallbacks.json`), setup);
    this.#client = new AdbClient(source.address);
    this.#background = backgroundContext(setup, this.#stopped.signal);
    this.#tracker = new Tracker(
      {
        client: this.#client,
        starter: source.local && source.adb ? { adb: source.adb, env: setup.env } : undefined,
        listed: (devices) => this.#listed(devices),
        unreachable: (reason) => this.#unreachable(reason),
      },
      this.#background,
    );
  }

  track(report: (devices: ReportedDevice[]) => void): void {
    this.#report = report;
    this.#following ??= this.#tracker.follow();
    this.#cancelPatience = this.setup.clock.after(FIRST_REPORT_MS, () => {
      this.#holdingFirstReport = false;
      if (this.#attachments.size > 0) this.#publish();
    });
  }

  async refresh(ctx: Context): Promise<void> {
    await this.#tracker.refresh(ctx);
    // The tracking stream may replace an attachment while it is being asked.
    for (let unasked = this.#unasked(); unasked.length > 0; unasked = this.#unasked()) {
      this.#stopped.signal.throwIfAborted();
      await untilAborted(Promise.all(unasked.map(({ asked }) => asked)), ctx.signal);
    }
    this.#publish();
  }

  async openTranscribed(deviceId: string, ctx: Context) {
    const { androidTranscript } = await import("./transcript/index.js");
    const reached = this.#reach(deviceId);
    const transcript = await androidTranscript(reached, this.setup, ctx);
    await readProfile(this.#reach(deviceId, transcript).link, reached.serial, ctx);
    return { device: this.open(deviceId, transcript), transcript };
  }

  open(deviceId: string, transcript?: Transcript): Device {
    const { link, serial, profile } = this.#reach(deviceId, transcript);
    const undoScripts = new UndoScripts(link);
    const server = new FastPath({
      link,
      undoScripts,
      choice: this.#choiceFor(profile),
      apiLevel: profile.apiLevel,
      idleMs: this.setup.config.android.fastPath.idleSeconds * 1000,
      background: this.#background,
    });
    const console = (words: readonly (string | number)[], ctx: Context) => this.console(deviceId, words, ctx);
    const target = {
      link,
      undoScripts,
      server,
      console,
      overNetwork: isNetworkSerial(serial),
      serverIsLocal: this.source.local,
      hasConsole: this.#consolePort(deviceId) !== undefined,
      background: this.#background,
      profile,
    };
    const device: Device = new AndroidDevice(target, () => this.#handles.delete(device));
    this.#handles.add(device);
    return device;
  }

  /** The AVD that a device runs, where that is known. */
  avdOf(deviceId: string): string | undefined {
    return this.#attachments.get(deviceId)?.avd;
  }

  async console(deviceId: string, words: readonly (string | number)[], ctx: Context): Promise<string> {
    const port = this.#consolePort(deviceId);
    if (port) return askConsole({ port, env: this.setup.env }, words, ctx);
    const message = `${deviceId} has no console that handset can reach. Only an emulator on this machine has one.`;
    throw new HandsetError("unsupported", message);
  }

  async stop(): Promise<void> {
    this.#cancelPatience();
    await Promise.all([...this.#handles].map((device) => device.close()));
    this.#stopped.abort(shuttingDown());
    this.#cancelGivingUp?.();
    await this.#following;
  }

  #reach(deviceId: string, transcript?: Transcript) {
    const { profile, listed } = this.#attachments.get(deviceId) ?? {};
    if (!listed || !profile?.booted) {
      throw new HandsetError("device_not_ready", `${deviceId} is not booted. \`handset devices\` shows its state.`);
    }
    const link = new DeviceLink(this.#client, () => this.#transportTo(deviceId, identityOf(profile)), transcript);
    return { link, serial: listed.serial, profile: { ...profile, booted: profile.booted } };
  }

  #unasked(): Attachment[] {
    return [...this.#attachments.values()].filter(({ known, ended }) => !known && !ended);
  }

  #consolePort(deviceId: string): number | undefined {
    return this.source.local ? consolePort(deviceId) : undefined;
  }

  #transportTo(deviceId: string, identity: string | undefined): string {
    const { listed, profile, ended } = this.#attachments.get(deviceId) ?? {};
    if (listed && profile && !ended && identityOf(profile) === identity) return transportRequest(listed);
    throw new HandsetError("device_lost", `${deviceId} is no longer connected. \`handset devices\` shows what is.`);
  }

  #listed(devices: ListedDevice[]): void {
    const before = this.#attachments;
    this.#attachments = new Map();
    for (const listed of devices) {
      // Cheap phones share a serial, or have none.
      const twins = devices.filter(({ serial }) => serial === listed.serial).length > 1;
      const serial = twins ? `${listed.serial}-${listed.transportId}` : listed.serial;
      const deviceId = this.source.host ? `${serial}@${this.source.host}` : serial;
      const old = before.get(deviceId);
      const same =
        old && !old.ended && old.listed.state === listed.state && old.listed.transportId === listed.transportId;
      this.#attachments.set(deviceId, same ? old : this.#attach(deviceId, listed));
      if (same) before.delete(deviceId);
    }
    for (const [deviceId, gone] of before) {
      if (!gone.ended) gone.end();
      else if (!this.#attachments.has(deviceId)) {
        this.#attachments.set(deviceId, gone);
        this.#cancelGivingUp ??= this.setup.clock.after(RETURN_MS, () => this.#giveUpOnMissing());
      }
    }
    this.#publish();
  }

  /** Drops the devices that did not come back with their server. */
  #giveUpOnMissing(): void {
    this.#cancelGivingUp = undefined;
    this.#attachments = new Map([...this.#attachments].filter(([, { ended }]) => !ended));
    this.#publish();
  }

  #attach(deviceId: string, listed: ListedDevice): Attachment {
    const avdName = async (ctx: Context) => {
      if (!this.#consolePort(deviceId)) return undefined;
      const name = await this.console(deviceId, ["avd", "name"], ctx).catch((error) => {
        ctx.log.debug({ deviceId, failure: messageOf(error) }, "the emulator's console gave no AVD name");
      });
      return name || undefined;
    };
    const changed = () => this.#publish();
    return new Attachment(listed, { client: this.#client, background: this.#background, avdName, changed });
  }

  #unreachable(reason: string): void {
    this.#cancelGivingUp?.();
    this.#cancelGivingUp = undefined;
    if (this.#attachments.size === 0) return;
    for (const attachment of this.#attachments.values()) attachment.end(reason);
    this.#publish();
  }

  #choiceFor(profile: Profile): ServerChoice {
    return new ServerChoice(profile, this.setup.config.android.fastPath, this.#failures, () => this.#publish());
  }

  #infoOf(deviceId: string, { listed, profile, avd, condition }: Attachment): ReportedDevice {
    const last = this.#reported.get(deviceId);
    const kind =
      profile?.kind ?? (consolePort(listed.serial) ? "emulator" : last?.kind === "emulator" ? "emulator" : "phone");
    const choice = profile?.booted && this.#choiceFor(profile);
    const console = this.#consolePort(deviceId) !== undefined;
    return {
      deviceId,
      platform: "android",
      kind,
      name: avd ?? profile?.model ?? last?.name ?? listed.model ?? listed.serial,
      osVersion: profile?.osVersion ?? "",
      model: profile?.model ?? listed.model,
      host: this.source.host,
      ...condition,
      identity: profile && identityOf(profile),
      automation: choice?.automation,
      capabilities: capabilitiesOf({ kind, apiLevel: profile?.apiLevel, fastPath: choice?.allowed ?? false, console }),
      lacking: choice && !choice.allowed && choice.whyNot ? [{ capabilities: NEED_SERVER, reason: choice.whyNot }] : [],
    };
  }

  #publish(): void {
    if (this.#stopped.signal.aborted || (this.#holdingFirstReport && this.#unasked().length > 0)) return;
    this.#holdingFirstReport = false;
    const distinct = onePerPhone(this.#attachments, (deviceId) => this.#reported.get(deviceId)?.state === "booted");
    this.#reported = new Map(distinct.map(([deviceId, attachment]) => [deviceId, this.#infoOf(deviceId, attachment)]));
    this.#report([...this.#reported.values()]);
  }
}
