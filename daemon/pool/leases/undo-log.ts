import { HandsetError, hasCode, toHandsetError } from "../../../protocol/errors.js";
import type { Capability } from "../../../protocol/models/capabilities.js";
import type { ReportedDevice } from "../../drivers/driver.js";
import type { Operations } from "../../drivers/operations.js";
import type { Context } from "../../runtime/context.js";
import { type UndoRecord, undoSteps } from "../../store/undo-steps.js";
import type { DeviceEntry } from "../devices/entry.js";
import type { PoolSetup } from "../setup.js";
import type { HeldDevice } from "./held-device.js";
import { runCleanup } from "./tenancy.js";

const MAX_STEPS_OF_A_DEVICE = 256;
const MAX_FAILURES = 3;
/** For a device that never comes back. */
const KEPT_MS = 90 * 24 * 3_600_000;

/** An operation's name and its arguments, without the context. It is stored, so later releases must still take it. */
export type UndoStep = {
  [Name in Capability]: Parameters<Operations[Name]> extends [...infer Args, Context] ? [Name, ...Args] : never;
}[Capability];

type Holder = Pick<HeldDevice, "info" | "session">;

interface Surroundings {
  /** The session that holds a device. */
  holderOf(deviceId: string): string | undefined;
  infoOf(deviceId: string): ReportedDevice | undefined;
}

const isOf = (record: UndoRecord, { deviceId, identity }: ReportedDevice) =>
  record.deviceId === deviceId && record.identity === (identity ?? null);

/**
 * What leases have changed on devices, and how to put it back. A step is on disk before its change is made, so it is
 * taken also when the daemon was killed meanwhile, or the device was away when its lease ended.
 */
export class UndoLog {
  readonly #queries;
  readonly #records: Set<UndoRecord>;

  constructor(
    private readonly setup: PoolSetup,
    private readonly surroundings: Surroundings,
  ) {
    this.#queries = undoSteps(setup.store);
    this.#records = new Set(this.#queries.all());
    if (this.#records.size === 0) return;
    this.#tryTo(() => this.#queries.removeBefore(setup.clock.now() - KEPT_MS));
    this.#records = new Set(this.#queries.all());
  }

  /**
   * Makes a change that `undo` takes back when the holder's lease ends. `subject` names what changes: only the first
   * step for it is kept, which leads back to how the device was found. A change made without a lease is meant to stay.
   */
  async change<T>(holder: Holder, subject: string, undo: UndoStep, change: () => Promise<T>): Promise<T> {
    const { info, session } = holder;
    if (!session) {
      const result = await change();
      this.forget(info, subject);
      return result;
    }
    const earlier = this.#find(info, subject);
    const record = earlier ?? this.#add(info, session.sessionId, subject, undo);
    if (record.sessionId !== session.sessionId) {
      this.#queries.update({ ...record, sessionId: session.sessionId, failures: 0 });
      Object.assign(record, { sessionId: session.sessionId, failures: 0 });
    }
    return change().catch((error: unknown) => {
      const wasRefusedUntouched = hasCode(error, "unsupported", "invalid_params", "app_not_found");
      if (wasRefusedUntouched && !earlier) this.#remove(record);
      throw error;
    });
  }

  /** The step that waits for a subject, if one does. */
  stepFor(info: ReportedDevice, subject: string): UndoStep | undefined {
    const record = this.#find(info, subject);
    return record && JSON.parse(record.step);
  }

  /** For a change that has been undone by other means. */
  forget(info: ReportedDevice, subject: string): void {
    const record = this.#find(info, subject);
    if (record) this.#remove(record);
  }

  /** Takes the steps of a device that has no holder any more, last first, and ahead of every later call. */
  settle(entry: DeviceEntry): void {
    const { info } = entry;
    if (this.#records.size === 0 || info.state !== "booted") return;
    const due = [...this.#records].filter((record) => isOf(record, info) || this.#hasMovedTo(record, info)).reverse();
    if (due.length === 0) return;
    for (const record of due) record.deviceId = info.deviceId;
    entry.putBack(async (device, ctx) => {
      for (const record of due) {
        if (this.#records.has(record)) await this.#take(record, device, ctx);
      }
    });
  }

  /** An emulator comes back under another serial, and a phone by another cable or by Wi-Fi. */
  #hasMovedTo(record: UndoRecord, { identity }: ReportedDevice): boolean {
    if (record.identity !== identity || this.surroundings.holderOf(record.deviceId) === record.sessionId) return false;
    const atOldId = this.surroundings.infoOf(record.deviceId);
    return atOldId?.identity !== identity || atOldId.state === "shutdown";
  }

  async #take(record: UndoRecord, device: Operations, ctx: Context): Promise<void> {
    let outcome = "failed";
    await runCleanup(ctx, async (step) => {
      const [name, ...args]: UndoStep = JSON.parse(record.step);
      try {
        await Reflect.apply(device[name], device, [...args, step]);
      } catch (error) {
        if (hasCode(error, "device_lost", "device_not_ready")) outcome = "away";
        // An app's settings go with the app.
        if (!hasCode(error, "app_not_found")) throw error;
      }
      outcome = "done";
    });
    if (outcome === "failed") record.failures++;
    const { deviceId, subject, failures } = record;
    if (failures >= MAX_FAILURES) ctx.log.error({ deviceId, subject }, "gave up undoing a lease's change");
    if (outcome === "done" || failures >= MAX_FAILURES) this.#remove(record);
    else this.#tryTo(() => this.#queries.update(record));
  }

  #find(info: ReportedDevice, subject: string): UndoRecord | undefined {
    return [...this.#records].find((record) => record.subject === subject && isOf(record, info));
  }

  #add(info: ReportedDevice, sessionId: string, subject: string, undo: UndoStep): UndoRecord {
    const { deviceId, identity = null } = info;
    if ([...this.#records].filter((record) => isOf(record, info)).length >= MAX_STEPS_OF_A_DEVICE) {
      const message = `This lease has changed ${MAX_STEPS_OF_A_DEVICE} things on ${deviceId} that must be undone, which is the limit. Release it, and acquire again.`;
      throw new HandsetError("too_large", message);
    }
    try {
      const fields = { deviceId, identity, sessionId, subject, step: JSON.stringify(undo), failures: 0 };
      const record = this.#queries.add(fields, this.setup.clock.now());
      this.#records.add(record);
      return record;
    } catch (error) {
      throw toHandsetError(error);
    }
  }

  #remove(record: UndoRecord): void {
    this.#records.delete(record);
    this.#tryTo(() => this.#queries.remove(record));
  }

  /** With a full disk a step stays stored, and the next daemon takes it once more. */
  #tryTo(write: () => void): void {
    try {
      write();
    } catch (error) {
      this.setup.log.warn({ err: error }, "could not update the steps that undo leases' changes");
    }
  }
}
