import type { HeldDevice } from "../pool/leases/held-device.js";
import type { Tenancy } from "../pool/leases/tenancy.js";

/** Sees to it that a debug server does not outlast the holder who started it. */
export class DebugServers {
  /** Withdraws the stopping of a tenancy's debug server. */
  readonly #cancelStop = new WeakMap<Tenancy, () => void>();

  started(held: HeldDevice): void {
    const { device, tenancy } = held;
    this.stopped(held);
    const cancel = tenancy.defer(async (ending) => void (await device.debugServer({ action: "stop" }, ending)));
    this.#cancelStop.set(tenancy, cancel);
  }

  stopped({ tenancy }: HeldDevice): void {
    this.#cancelStop.get(tenancy)?.();
  }
}
