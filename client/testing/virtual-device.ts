import type { VirtualFault, VirtualState } from "../../protocol/methods/virtual.js";
import type { Capability } from "../../protocol/models/capabilities.js";
import type { ToolName } from "../../protocol/tools/index.js";
import type { MotionOption, ReceivedInput } from "../../protocol/virtual-app.js";
import type { HandsetClient } from "../library/client.js";
import { type ToolAnswer, type ToolParameters, unwrapResult } from "../library/results.js";

/** A test's hold on one virtual device. All but `tool` work whoever has its lease, and even while it hangs. */
export class VirtualDevice {
  readonly #client: HandsetClient;

  constructor(
    client: HandsetClient,
    readonly deviceId: string,
  ) {
    this.#client = client;
  }

  /** Runs a tool on it without a lease. */
  async tool<Name extends ToolName>(name: Name, ...[args, options]: ToolParameters<Name>): Promise<ToolAnswer<Name>> {
    const result = await this.#client.callTool(name, { ...(args as object), deviceId: this.deviceId }, options);
    return unwrapResult(name, result) as ToolAnswer<Name>;
  }

  async inject(fault: VirtualFault): Promise<void> {
    await this.#client.request("virtual/inject", { deviceId: this.deviceId, fault });
  }

  /** Ends every fault. */
  async restore(): Promise<void> {
    await this.#client.request("virtual/restore", { deviceId: this.deviceId });
  }

  /** Makes it as it was when the daemon started. */
  async reset(): Promise<void> {
    await this.#client.request("virtual/reset", { deviceId: this.deviceId });
  }

  /** Makes it take time and move, or not, whatever its apps' files say. The jitter starts afresh from its seed. */
  async setMotion(motion: MotionOption): Promise<void> {
    await this.#client.request("virtual/setMotion", { deviceId: this.deviceId, motion });
  }

  /** The taps, text and other input that reached it, oldest first. */
  async received({ clear }: { clear?: boolean } = {}): Promise<ReceivedInput[]> {
    return (await this.#client.request("virtual/received", { deviceId: this.deviceId, clear })).inputs;
  }

  /** How often it was asked for each operation, reads of the screen too. */
  async operations(): Promise<Partial<Record<Capability, number>>> {
    return (await this.#client.request("virtual/received", { deviceId: this.deviceId })).operations;
  }

  state(): Promise<VirtualState> {
    return this.#client.request("virtual/state", { deviceId: this.deviceId });
  }
}
