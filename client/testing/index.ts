import { fileURLToPath } from "node:url";
import type { z } from "zod";
import type { config } from "../../protocol/config/index.js";
import { HandsetError } from "../../protocol/errors.js";
import type { MotionOption, VirtualAppInput } from "../../protocol/virtual-app.js";
import { HandsetClient } from "../library/client.js";
import { type DaemonProcess, spawnPrivateDaemon } from "./daemon-process.js";
import { VirtualDevice } from "./virtual-device.js";

export type { VirtualFault, VirtualState } from "../../protocol/methods/virtual.js";
export type { MotionOption, ReceivedInput, VirtualAppInput } from "../../protocol/virtual-app.js";
export type { VirtualDaemon, VirtualDevice };

export interface VirtualDaemonOptions {
  /** An app file, or what one would hold. The default is the sample app. */
  app?: string | URL | VirtualAppInput;
  /** How many: virtual-1 is Android, virtual-2 is iOS, and so on in turn. The default is one. */
  devices?: number;
  /** Reads and touches take time, lists coast and screens slide. It overrules the app's own `motion`. */
  motion?: MotionOption;
  /** What config.json would hold. Real devices stay switched off. */
  config?: Omit<z.input<typeof config>, "android" | "ios">;
}

/** A daemon of the caller's own, with virtual devices only. */
class VirtualDaemon {
  /** Add these to the environment of a program under test, and its client, CLI or MCP server finds this daemon. */
  readonly env: DaemonProcess["env"];
  readonly socketPath: string;
  readonly client: HandsetClient;
  readonly #process: DaemonProcess;
  #stopped: Promise<void> | undefined;

  constructor(process: DaemonProcess) {
    this.#process = process;
    this.env = process.env;
    this.socketPath = process.env.AUTOMOBILE_DAEMON_SOCKET_PATH;
    this.client = new HandsetClient({ socketPath: this.socketPath });
  }

  device(deviceId = "virtual-1"): VirtualDevice {
    return new VirtualDevice(this.client, deviceId);
  }

  /** Ends the daemon and removes its files. That also happens when this process ends, however it does. */
  stop(): Promise<void> {
    this.#stopped ??= this.client.close().finally(this.#process.stop);
    return this.#stopped;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }
}

/** Rejects with `invalid_file`, naming the line and the cause, when the app has a mistake. */
export async function startVirtualDaemon(options: VirtualDaemonOptions = {}): Promise<VirtualDaemon> {
  const { app, devices = 1, motion } = options;
  if (!Number.isInteger(devices) || devices < 1) {
    throw new HandsetError("invalid_params", `devices must be a whole number from 1, and was ${devices}.`);
  }
  const source = app instanceof URL ? fileURLToPath(app) : app;
  const daemon = new VirtualDaemon(await spawnPrivateDaemon(devices, source, options.config));
  if (motion === undefined) return daemon;
  try {
    for (let number = 1; number <= devices; number++) await daemon.device(`virtual-${number}`).setMotion(motion);
  } catch (error) {
    await daemon.stop();
    throw error;
  }
  return daemon;
}
