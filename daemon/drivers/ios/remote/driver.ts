import { randomUUID } from "node:crypto";
import { readFile, rm, writeFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import { isTcpAddress, type RemoteCompanionConfig } from "../../../../protocol/config/ios.js";
import { HandsetError, messageOf } from "../../../../protocol/errors.js";
import { type Context, within } from "../../../runtime/context.js";
import type { Device, Driver, DriverSetup, ReportedDevice } from "../../driver.js";
import { IOS_CAPABILITIES } from "../capabilities.js";
import { Companion, type RunningCompanion } from "../idb/companion.js";
import type { TargetDescription } from "../idb/generated/idb_pb.js";
import { Refresher } from "../shared/refresher.js";
import type { SimulatorDriver } from "../simulator/driver.js";
import { openRemote } from "./device.js";

const DESCRIBE_TIMEOUT_MS = 10_000;
/** A companion has no bootstatus, and says Booted some 7 s before the screen may be read. */
const BOOT_SETTLE_MS = 15_000;

/** The one device of a companion that someone else runs. */
export class RemoteDriver implements Driver {
  readonly name: string;
  readonly #companion: Companion;
  readonly #refresher: Refresher;
  #report: (devices: ReportedDevice[]) => void = () => {};
  #last: ReportedDevice | undefined;
  /** Infinite while it is seen not to be booted. */
  #usableAt = -Infinity;
  /** Whether each UDID that it has served is a simulator of this Mac. */
  readonly #isLocal = new Map<string, boolean>();

  constructor(
    private readonly setup: DriverSetup,
    private readonly host: RemoteCompanionConfig,
    private readonly simulators: SimulatorDriver | undefined,
  ) {
    this.name = `ios@${host.name}`;
    this.#companion = new Companion(setup, () => this.#attach());
    this.#refresher = new Refresher(setup, `the companion ${host.name}`, (ctx) => this.#list(ctx));
  }

  track(report: (devices: ReportedDevice[]) => void): void {
    this.#report = report;
    this.#refresher.start();
  }

  refresh(ctx: Context): Promise<void> {
    return this.#refresher.refresh(ctx);
  }

  open(deviceId: string): Device {
    const gone = () => new HandsetError("device_lost", `${deviceId} is no longer running at ${this.host.address}.`);
    if (!this.#last) throw gone();
    // Each new connection is checked, since the address may have passed to another device's companion.
    const companion: Companion = new Companion(this.setup, async (ctx) => {
      await this.refresh(ctx);
      if (this.#last?.deviceId === deviceId && this.#last.state === "booted") return this.#attach();
      throw gone();
    });
    return openRemote(companion, this.#last, this.setup);
  }

  async stop(): Promise<void> {
    await Promise.all([this.#refresher.stop(), this.#companion.close()]);
  }

  async #attach(): Promise<RunningCompanion> {
    const { name, address, tls } = this.host;
    const { caFile, serverName } = typeof tls === "object" ? tls : {};
    const ca = caFile === undefined ? undefined : await readCertificate(resolve(this.setup.home, caFile), name);
    const target = `${isTcpAddress(address) ? "dns" : "unix"}:${address}`;
    const label = `The companion ${name} at ${address}`;
    return { endpoint: { target, label, ...(tls && { tls: { ca, serverName } }) }, async release() {} };
  }

  async #list(ctx: Context): Promise<void> {
    let target: TargetDescription | undefined;
    try {
      const limit = { timeoutMs: DESCRIBE_TIMEOUT_MS, what: `Asking the companion ${this.host.name}` };
      target = (await within(ctx, limit, (ctx) => this.#companion.read("describe", {}, ctx))).targetDescription;
    } catch (error) {
      ctx.signal.throwIfAborted();
      // A connection to a host that vanished looks alive for minutes.
      this.#companion.discard();
      if (this.#last) {
        this.#last = { ...this.#last, state: "offline", problem: messageOf(error) };
        this.#report([this.#last]);
      }
      throw error;
    }
    const usable = target?.udid && target.targetType !== "mac" && !(await this.#listedBySimctl(target.udid, ctx));
    this.#last = target && usable ? this.#infoOf(target, ctx) : undefined;
    this.#report(this.#last ? [this.#last] : []);
  }

  /**
   * Under two ids, one simulator could be leased twice. The UDID alone does not tell, since Macs made from one image
   * share theirs, so the companion is asked whether it sees a file that only this machine has.
   */
  async #listedBySimctl(udid: string, ctx: Context): Promise<boolean> {
    let local = this.#isLocal.get(udid);
    if (local === undefined && this.simulators) {
      const path = join(this.setup.home, `probe-${randomUUID()}`);
      await writeFile(path, "");
      try {
        const { companion } = await this.#companion.read("connect", { localFilePath: path }, ctx);
        local = companion?.isLocal === true && (await this.simulators.has(udid, ctx));
      } finally {
        await rm(path, { force: true });
      }
      this.#isLocal.set(udid, local);
    }
    return local ?? false;
  }

  #infoOf({ udid, name, osVersion, state, targetType }: TargetDescription, { clock }: Context): ReportedDevice {
    const simulator = targetType === "simulator";
    if (state !== "Booted") this.#usableAt = Infinity;
    else if (this.#usableAt === Infinity) this.#usableAt = clock.monotonic() + (simulator ? BOOT_SETTLE_MS : 0);
    const running = state === "Booted" || state === "Booting";
    const problem = `The companion ${this.host.name} says that it is ${state}. Start it on that host.`;
    return {
      deviceId: `${udid}@${this.host.name}`,
      identity: udid,
      platform: "ios",
      kind: simulator ? "simulator" : "iphone",
      name,
      osVersion: osVersion.replace(/^\D+/, ""),
      host: this.host.name,
      // Never `shutdown`, which would invite a boot that a companion cannot do.
      ...(running
        ? { state: clock.monotonic() >= this.#usableAt ? "booted" : "booting" }
        : { state: "offline", problem }),
      automation: { path: "idb_companion" },
      capabilities: simulator ? IOS_CAPABILITIES.remoteSimulator : IOS_CAPABILITIES.remoteIphone,
    };
  }
}

async function readCertificate(path: string, name: string): Promise<Buffer> {
  return readFile(path).catch((error: unknown) => {
    const message = `The certificate of the companion ${name} cannot be read: ${messageOf(error)}. Correct its tls.caFile.`;
    throw new HandsetError("invalid_file", message);
  });
}
