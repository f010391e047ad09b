import { setMaxListeners } from "node:events";
import PQueue from "p-queue";
import { HandsetError } from "../../../protocol/errors.js";
import type { DeviceInfo } from "../../../protocol/models/device.js";
import type { Device, Driver, ReportedDevice } from "../../drivers/driver.js";
import { guardOperations } from "../../drivers/guard.js";
import { recordMoves } from "../../drivers/moves.js";
import type { Operations } from "../../drivers/operations.js";
import type { Transcript } from "../../drivers/transcript/transcript.js";
import { type Context, onAbort } from "../../runtime/context.js";
import { runCleanup, Tenancy } from "../leases/tenancy.js";

export const MAX_QUEUED_CALLS = 1024;

/** A device's open handle, kept from its first use until the device stops, leaves or turns out to be another. */
interface OpenDevice {
  device: Device;
  operations: Operations;
}

export function labelOf(device: { name: string; deviceId: string }): string {
  return `${device.name} (${device.deviceId})`;
}

function unboundedController(): AbortController {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  return controller;
}

/** The pool's entry for a device: what is known of it, its handle, and the order of its calls. */
export class DeviceEntry {
  readonly #queue = new PQueue({ concurrency: 1 });
  #opened: OpenDevice | undefined;
  #presence = unboundedController();
  #handover: Promise<void> | undefined;
  /** The tenancy of calls without a lease. It ends whenever a lease begins. */
  unleased = new Tenancy();
  /** What the pool is doing to it, such as "booting". */
  job: string | undefined;
  /** Why it is kept from new leases for now. */
  quarantine: string | undefined;
  /** Erased or newly made, and not used since. */
  clean = false;
  /** On the monotonic clock. */
  lastUsedAt: number;
  /** Higher for a later release. */
  releaseRank = 0;

  /** `background` is never aborted: cleanups also run at shutdown. */
  constructor(
    readonly driver: Driver,
    public info: ReportedDevice,
    private readonly background: Context,
  ) {
    this.lastUsedAt = background.clock.monotonic();
  }

  get id(): string {
    return this.info.deviceId;
  }

  get label(): string {
    return labelOf(this.info);
  }

  /** Aborted when the device stops or leaves. */
  get gone(): AbortSignal {
    return this.#presence.signal;
  }

  get busy(): boolean {
    return this.#queue.pending > 0;
  }

  /** Pending while an earlier holder's work is being stopped. */
  get handover(): Promise<void> | undefined {
    return this.#handover;
  }

  /** The device as clients are told of it. */
  describe(): DeviceInfo {
    const { identity: _identity, capabilities: _capabilities, lacking: _lacking, ...info } = this.info;
    return this.quarantine && !info.problem ? { ...info, problem: this.quarantine } : info;
  }

  open(): OpenDevice {
    this.#opened ??= this.#guarded(this.driver.open(this.id));
    return this.#opened;
  }

  /** Replaces the handle with one that has learnt nothing yet, and keeps a transcript. Call it in the holder's turn. */
  async transcribe(ctx: Context): Promise<Transcript> {
    if (!this.driver.openTranscribed) {
      const message = `${this.label} cannot be recorded: only Android devices and this Mac's simulators can. Leave out --record.`;
      throw new HandsetError("unsupported", message);
    }
    await this.open().device.rest(ctx);
    const { device, transcript } = await this.driver.openTranscribed(this.id, ctx);
    try {
      ctx.signal.throwIfAborted();
      const earlier = this.#opened;
      this.#opened = this.#guarded(device);
      await earlier?.device.close();
      // A replay must be able to answer a check of the device's health.
      await device.probe(ctx);
      return transcript;
    } catch (error) {
      transcript.discard();
      if (this.#opened?.device !== device) await device.close();
      throw error;
    }
  }

  update(info: ReportedDevice): void {
    this.info = info;
    if (this.#opened && info.state === "booted") {
      recordMoves(Object.assign(this.#opened.operations, guardOperations(this.#opened.device, info)));
    }
  }

  /** Runs a task after all that came before it. The signal withdraws it only while it waits. */
  inTurn<T>(ctx: Context, task: () => Promise<T>): Promise<T> {
    if (!this.busy) return this.#queue.add(task);
    if (this.#queue.size >= MAX_QUEUED_CALLS) {
      const message = `${this.label} already has ${MAX_QUEUED_CALLS} calls waiting. Wait for their answers, then retry.`;
      return Promise.reject(new HandsetError("overloaded", message));
    }
    ctx.note(`waiting for ${this.#queue.size + 1} earlier call(s) on ${this.label}`);
    // p-queue would give up a running task's turn when its signal aborts, while the device may still be acting.
    const waiting = new AbortController();
    const stopListening = onAbort(ctx.signal, () => waiting.abort(ctx.signal.reason));
    const start = () => {
      stopListening();
      ctx.note(`running on ${this.label}`);
      return task();
    };
    return this.#queue.add(start, { signal: waiting.signal });
  }

  /** Ends a tenancy now, and puts the undoing of its work ahead of every later call. */
  handOver(tenancy: Tenancy, reason: HandsetError): void {
    tenancy.end(reason);
    if (!tenancy.used) return;
    const opened = this.#opened;
    this.#enqueueHandover(async () => {
      await tenancy.cleanUp(this.background);
      if (opened && opened === this.#opened) await runCleanup(this.background, (ctx) => opened.device.rest(ctx));
    });
  }

  /** Has the driver undo what a holder changed before the daemon restarted. */
  restAfterRestart(): void {
    const rest = async (ctx: Context) => (this.info.state === "booted" ? this.open().device.rest(ctx) : undefined);
    this.#enqueueHandover(() => runCleanup(this.background, rest));
  }

  /** Puts work that restores the device ahead of every later call. It runs on the handle that is open at this moment. */
  putBack(work: (device: Operations, ctx: Context) => Promise<void>): void {
    try {
      const { operations } = this.open();
      this.#enqueueHandover(() => work(operations, this.background));
    } catch (error) {
      this.background.log.warn({ err: error, deviceId: this.id }, "could not open a device to put it back in order");
    }
  }

  endUnleased(reason: HandsetError): void {
    const ended = this.unleased;
    this.unleased = new Tenancy();
    this.handOver(ended, reason);
  }

  /** Cancels every call and closes the handle. `rest` is for a device that goes on running. */
  close(reason: HandsetError, options?: { rest: boolean }): Promise<void> {
    const opened = this.#opened;
    const presence = this.#presence;
    this.#opened = undefined;
    this.#presence = unboundedController();
    presence.abort(reason);
    this.endUnleased(reason);
    if (!opened) return this.#handover ?? Promise.resolve();
    return this.#enqueueHandover(async () => {
      if (options?.rest) await runCleanup(this.background, (ctx) => opened.device.rest(ctx));
      await runCleanup(this.background, () => opened.device.close());
    });
  }

  #guarded(device: Device): OpenDevice {
    return { device, operations: recordMoves(guardOperations(device, this.info)) };
  }

  #enqueueHandover(task: () => Promise<void>): Promise<void> {
    const handover = this.#queue.add(task).then(() => {
      if (this.#handover === handover) this.#handover = undefined;
    });
    this.#handover = handover;
    return handover;
  }
}
