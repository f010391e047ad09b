import type { z } from "zod";
import { HandsetError } from "../../../protocol/errors.js";
import type { virtualFault } from "../../../protocol/methods/virtual.js";
import type { Capability } from "../../../protocol/models/capabilities.js";
import { type Context, onAbort } from "../../runtime/context.js";

export type Fault = z.output<typeof virtualFault>;
type CallFault = Extract<Fault, { type: "slowScreen" | "slow" | "hang" | "fail" }>;

const operationOf = (fault: CallFault) => ("operation" in fault ? fault.operation : undefined);

/** Every operation of a virtual device passes here, to be counted, and slowed, hung or failed as was asked. */
export class FaultInjector {
  readonly counts = new Map<Capability, number>();
  faults: CallFault[] = [];
  private readonly held = new Set<() => void>();

  /** Replaces an earlier fault of the same type and operation. */
  add(fault: CallFault): void {
    const others = this.faults.filter((each) => each.type !== fault.type || operationOf(each) !== operationOf(fault));
    this.faults = [...others, fault];
  }

  /** Ends every fault, and lets hung and slowed calls go on. */
  open(): void {
    this.faults = [];
    for (const resume of this.held) resume();
  }

  /** Without an operation it is the daemon's health check, which only a fault of the whole device touches. */
  async pass(operation: Capability | undefined, ctx: Context): Promise<void> {
    if (operation) this.counts.set(operation, (this.counts.get(operation) ?? 0) + 1);
    for (const fault of this.faults) {
      if ((operationOf(fault) ?? operation) !== operation || !this.faults.includes(fault)) continue;
      if (fault.type === "hang") await this.hold(ctx);
      else if (fault.type === "fail") this.fail(fault);
      else if (fault.type === "slow" || operation === "readScreen" || operation === "screenshot") {
        await this.hold(ctx, fault.delayMs);
      }
    }
    ctx.signal.throwIfAborted();
  }

  private fail(fault: Extract<Fault, { type: "fail" }>): never {
    if (--fault.times === 0) this.faults = this.faults.filter((each) => each !== fault);
    throw new HandsetError("action_failed", fault.message ?? `${fault.operation} failed, as an injected fault asked.`);
  }

  /** Until the faults end, or for `ms` at most. */
  private async hold(ctx: Context, ms?: number): Promise<void> {
    ctx.note("an injected fault holds the device up");
    let resume = () => {};
    const resumed = new Promise<void>((resolve) => {
      resume = resolve;
    });
    const stopListening = onAbort(ctx.signal, resume);
    const cancel = ms === undefined ? undefined : ctx.clock.after(ms, resume);
    this.held.add(resume);
    await resumed;
    this.held.delete(resume);
    cancel?.();
    stopListening();
    ctx.signal.throwIfAborted();
  }
}
