import { basename } from "node:path";
import { listProcesses } from "../../../../../host/processes/list.js";
import { locateProgram } from "../../../../../host/processes/programs.js";
import { INSTALL_LIBIMOBILEDEVICE } from "../../../../../host/toolchains/libimobiledevice.js";
import { HandsetError } from "../../../../../protocol/errors.js";
import { type Context, sleep, within } from "../../../../runtime/context.js";
import { watched } from "../../../../runtime/watched.js";
import type { BackupDriver, BackupObserver, BackupRun } from "../../../backup-driver.js";
import type { DriverSetup } from "../../../driver.js";
import { signalIfAlive } from "../../shared/orphans.js";
import { getValues, isPaired, notPaired } from "../../usbmux/lockdown.js";
import { detached, preferredLink, Usbmux, type UsbmuxLink } from "../../usbmux/usbmux.js";
import { askForTrust } from "./pair.js";
import { runBackup } from "./run.js";

const ASK_LIMIT = { timeoutMs: 20_000, what: "Asking the phone" };
const LINK_CHECK_MS = 1000;

/** libimobiledevice's tools ask a phone to pair when there is no record, so handset's own client looks first. */
export class IphoneBackups implements BackupDriver {
  readonly #usbmux: Usbmux;

  constructor(private readonly setup: Pick<DriverSetup, "config" | "env">) {
    this.#usbmux = new Usbmux(setup.env);
  }

  async attached(ctx: Context): Promise<string[]> {
    return (await this.#links(ctx)).map(({ udid }) => udid);
  }

  async pair(udid: string, ctx: Context): Promise<{ alreadyPaired: boolean }> {
    const link = await this.#linkTo(udid, ctx);
    if (await this.#isPaired(link, ctx)) return { alreadyPaired: true };
    if (link.transport !== "USB") {
      throw new HandsetError(
        "device_not_ready",
        `${udid} is on Wi-Fi, and pairs only by cable. Plug it in, and try again.`,
      );
    }
    await askForTrust({ program: this.#program("idevicepair"), env: this.setup.env }, udid, ctx);
    if (await this.#isPaired(link, ctx)) return { alreadyPaired: false };
    const message = `${udid} agreed to pair, but usbmuxd has no record that it accepts. Check that usbmuxd can write its records, and try again.`;
    throw new HandsetError("action_failed", message);
  }

  async prepare(udid: string, ctx: Context) {
    this.#program("idevicebackup2");
    const link = await this.#pairedLink(udid, ctx);
    const keys = ["DeviceName", "ProductVersion"] as const;
    const values = await within(ctx, ASK_LIMIT, (step) => getValues(this.#usbmux, link, keys, step));
    return { deviceName: values.DeviceName ?? udid, osVersion: values.ProductVersion ?? "" };
  }

  async backUp(run: BackupRun, observer: BackupObserver, ctx: Context) {
    const tool = { program: this.#program("idevicebackup2"), env: this.setup.env };
    const link = await this.#pairedLink(run.deviceId, ctx);
    const onWifi = link.transport !== "USB";
    observer.update({ transport: onWifi ? "wifi" : "usb" });
    const untilGone = (watch: Context) => this.#untilGone(link, watch);
    return watched(ctx, untilGone, (attached) => runBackup(tool, { ...run, onWifi }, observer, attached));
  }

  async abandon(folder: string): Promise<void> {
    const name = basename(this.setup.config.programs.idevicebackup2 ?? "idevicebackup2");
    for (const { pid, command } of (await listProcesses(this.setup.env)) ?? []) {
      if (command.includes(`${name} -u `) && command.endsWith(basename(folder))) signalIfAlive(pid, "SIGKILL");
    }
  }

  /** Cut off between two files, idevicebackup2 waits for the next one's name for ever. */
  async #untilGone({ id, udid }: UsbmuxLink, ctx: Context): Promise<never> {
    for (;;) {
      await sleep(LINK_CHECK_MS, ctx);
      const links = await this.#links(ctx).catch(() => undefined);
      if (links?.every((link) => link.id !== id || link.udid !== udid)) throw detached(udid);
    }
  }

  #links(ctx: Context): Promise<UsbmuxLink[]> {
    return within(ctx, ASK_LIMIT, (step) => this.#usbmux.list(step)).catch((error: unknown) => {
      if (this.#usbmux.isAbsent(error)) return [];
      throw error;
    });
  }

  async #linkTo(udid: string, ctx: Context): Promise<UsbmuxLink> {
    const link = preferredLink(await this.#links(ctx), udid);
    if (!link) throw detached(udid);
    return link;
  }

  #isPaired(link: UsbmuxLink, ctx: Context): Promise<boolean> {
    return within(ctx, ASK_LIMIT, (step) => isPaired(this.#usbmux, link, step));
  }

  async #pairedLink(udid: string, ctx: Context): Promise<UsbmuxLink> {
    const link = await this.#linkTo(udid, ctx);
    if (!(await this.#isPaired(link, ctx))) throw notPaired(udid);
    return link;
  }

  #program(name: "idevicepair" | "idevicebackup2"): string {
    const { programs } = this.setup.config;
    const path = locateProgram(name, programs, this.setup.env);
    if (path) return path;
    const message = programs[name]
      ? `programs.${name} in config.json names ${programs[name]}, which is not a program. Correct it, and restart the daemon.`
      : `${name} was not found. It comes with libimobiledevice: \`${INSTALL_LIBIMOBILEDEVICE}\`.`;
    throw new HandsetError("missing_program", message);
  }
}
