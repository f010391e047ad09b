import { hasCode, messageOf } from "../../../protocol/errors.js";
import { nextPauseMs } from "../../runtime/back-off.js";
import { type Context, sleep, untilAborted, within } from "../../runtime/context.js";
import type { PoolSetup } from "../setup.js";
import type { DeviceEntry } from "./entry.js";

const PROBE_TIMEOUT_MS = 5000;
const BACK_OFF = { firstMs: 1000, longestMs: 30_000 };

/** Errors that a sick device causes. A missing element or a bad argument says nothing of its health. */
function mayBeTheDevice(error: unknown): boolean {
  return hasCode(
    error,
    "timeout",
    "device_not_ready",
    "outcome_unknown",
    "screen_unreadable",
    "action_failed",
    "internal",
  );
}

/** Keeps a device that has stopped answering from new leases, until it answers again. */
export class Health {
  readonly #failures = new WeakMap<DeviceEntry, number>();
  readonly #examined = new WeakSet<DeviceEntry>();

  constructor(
    private readonly setup: PoolSetup,
    private readonly background: Context,
    private readonly changed: () => void,
  ) {}

  succeeded(entry: DeviceEntry): void {
    this.#failures.delete(entry);
  }

  failed(entry: DeviceEntry, error: unknown): void {
    if (!mayBeTheDevice(error)) return;
    const failures = (this.#failures.get(entry) ?? 0) + 1;
    this.#failures.set(entry, failures);
    if (failures >= this.setup.config.pool.quarantineAfter) this.suspect(entry, `${failures} calls in a row failed`);
  }

  /** A probe decides, since callers with short deadlines make a sound device look sick. */
  suspect(entry: DeviceEntry, why: string): void {
    if (this.#examined.has(entry) || entry.info.state !== "booted" || this.background.signal.aborted) return;
    this.#examined.add(entry);
    const { gone } = entry;
    within(this.background, { signal: gone }, (ctx) => this.#examine(entry, why, ctx))
      // It ends early only when the device goes or the daemon stops.
      .catch(() => {})
      .finally(() => {
        this.#examined.delete(entry);
        this.#failures.delete(entry);
        this.#setQuarantine(entry, undefined, !gone.aborted);
      });
  }

  async #examine(entry: DeviceEntry, why: string, ctx: Context): Promise<void> {
    const limit = { timeoutMs: PROBE_TIMEOUT_MS, what: "The probe" };
    for (let pauseMs = BACK_OFF.firstMs; ; pauseMs = nextPauseMs(BACK_OFF, pauseMs)) {
      try {
        return await within(ctx, limit, (step) => untilAborted(entry.open().device.probe(step), step.signal));
      } catch (error) {
        ctx.signal.throwIfAborted();
        const reason = `Quarantined: ${why}, and so did a probe (${messageOf(error)}). It returns once it answers.`;
        this.#setQuarantine(entry, entry.quarantine ?? reason);
      }
      await sleep(pauseMs, ctx);
    }
  }

  #setQuarantine(entry: DeviceEntry, reason: string | undefined, announce = true): void {
    if (entry.quarantine === reason) return;
    entry.quarantine = reason;
    this.setup.log.warn({ deviceId: entry.id, reason }, reason ? "device quarantined" : "quarantine ended");
    if (announce) this.setup.events.emit("device", { event: "changed", deviceId: entry.id, device: entry.describe() });
    this.changed();
  }
}
