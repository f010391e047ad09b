import { HandsetError, hasCode, toHandsetError } from "../../../protocol/errors.js";
import { unsupported } from "../../drivers/guard.js";
import { type Context, onAbort, untilAborted, within } from "../../runtime/context.js";
import type { DeviceEntry } from "../devices/entry.js";
import type { Health } from "../devices/health.js";
import { missingCapability } from "../devices/matching.js";
import { busy, keptFromVisitor, notReady } from "../refusals.js";
import type { Access, HeldDevice } from "./held-device.js";
import type { Lease, Leases } from "./leases.js";

/** How long a cancelled call keeps its turn while its work winds down. */
export const STOP_GRACE_MS = 5000;

const CONFIRM_LOSS_MS = 2000;

export interface Call<T> {
  access: Access;
  ctx: Context;
  work(held: HeldDevice, ctx: Context): Promise<T>;
}

/** Runs calls on devices: checks the right to, waits for the turn, and stops the work with its lease or its device. */
export class Calls {
  constructor(
    private readonly leases: Leases,
    private readonly health: Health,
  ) {}

  /** The call has its place in the device's queue when this returns. */
  async run<T>(entry: DeviceEntry, lease: Lease | undefined, call: Call<T>): Promise<T> {
    const { access } = call;
    if (lease) {
      lease.lastAction = access.name;
      this.leases.renew(lease);
    }
    if (entry.job) throw notReady(entry);
    this.#check(entry, lease, access, call.ctx);
    // A queued action needs no stopping: it is refused at its turn.
    const stopsWhenLeased = access.concurrent && (access.effect !== "reads" || call.ctx.visitor !== undefined);
    const signal = lease?.tenancy.signal ?? (stopsWhenLeased ? entry.unleased.signal : entry.gone);
    return within(call.ctx, { signal }, (ctx) => {
      const perform = () => this.#perform(entry, lease, { ...call, ctx });
      let turn: Promise<T>;
      if (access.concurrent) {
        turn = entry.handover ? untilAborted(entry.handover, ctx.signal).then(perform) : perform();
        if (lease || stopsWhenLeased) (lease?.tenancy ?? entry.unleased).follow(turn);
      } else {
        turn = entry.inTurn(ctx, perform);
      }
      return untilAborted(lease ? this.leases.keepAlive(lease, turn) : turn, ctx.signal);
    });
  }

  #check(entry: DeviceEntry, lease: Lease | undefined, access: Access, { visitor }: Context): void {
    if (entry.info.state !== "booted") throw notReady(entry);
    const missing = missingCapability(entry.info, access.needs);
    if (missing) throw unsupported(entry.info, missing);
    const holder = this.leases.onDevice(entry.id);
    if (!holder || holder === lease) return;
    if (visitor && !visitor.owns(holder.sessionId)) throw keptFromVisitor(entry, holder);
    if (access.effect !== "reads") throw busy(entry, holder);
  }

  async #perform<T>(entry: DeviceEntry, lease: Lease | undefined, { access, ctx, work }: Call<T>): Promise<T> {
    ctx.signal.throwIfAborted();
    this.#check(entry, lease, access, ctx);
    const tenancy = lease?.tenancy ?? entry.unleased;
    tenancy.used = true;
    if (access.effect !== "reads") entry.clean = false;
    const session = lease && { sessionId: lease.sessionId, owner: lease.owner ?? undefined, trace: lease.trace === 1 };
    const { gone } = entry;
    try {
      const working = work({ info: entry.info, device: entry.open().operations, tenancy, session }, ctx);
      const result = await this.#untilStopped(entry, working, ctx);
      this.health.succeeded(entry);
      return result;
    } catch (error) {
      const mayBeOnlyTheConnection = lease && hasCode(error, "device_lost") && !ctx.signal.aborted;
      const failure = mayBeOnlyTheConnection ? await this.#unlessReallyLost(entry, error, access, ctx) : error;
      const cause = ctx.signal.aborted ? ctx.signal.reason : failure;
      if (!gone.aborted && !access.concurrent) this.health.failed(entry, toHandsetError(cause));
      throw cause;
    } finally {
      entry.lastUsedAt = ctx.clock.monotonic();
    }
  }

  /**
   * To a session `device_lost` means that its lease is over, but a driver says it of any connection that drops, as when
   * the adb server dies. A listing decides: if the device has gone, it ends the lease, and with it this call.
   */
  async #unlessReallyLost(
    entry: DeviceEntry,
    error: HandsetError,
    { effect }: Access,
    ctx: Context,
  ): Promise<HandsetError> {
    const list = (step: Context) => untilAborted(entry.driver.refresh(step), step.signal);
    await within(ctx, { timeoutMs: CONFIRM_LOSS_MS }, list).catch(() => {});
    const [code, cure] =
      effect === "reads"
        ? (["device_not_ready", "retry when the device is back"] as const)
        : (["outcome_unknown", "the action may have happened, so look at the device when it is back"] as const);
    return new HandsetError(code, `${error.message} The lease is kept: ${cure}.`, { cause: error });
  }

  /** The caller is answered at once on abort, but the next call must not meet the device still acting on this one. */
  #untilStopped<T>(entry: DeviceEntry, working: Promise<T>, ctx: Context): Promise<T> {
    const { gone } = entry;
    return new Promise((resolve, reject) => {
      let cancel = () => {};
      const stopListening = onAbort(ctx.signal, () => {
        cancel = ctx.clock.after(STOP_GRACE_MS, () => {
          ctx.log.warn({ deviceId: entry.id }, "a cancelled call did not stop");
          if (!gone.aborted) this.health.suspect(entry, "a cancelled call failed to stop");
          reject(ctx.signal.reason);
        });
      });
      working.then(resolve, reject).finally(() => {
        stopListening();
        cancel();
      });
    });
  }
}
