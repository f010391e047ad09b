import { type Context, untilAborted, within } from "../../runtime/context.js";
import type { Fit } from "../line/assignment.js";
import type { Waiter } from "../line/waiter.js";
import type { DeviceEntry } from "./entry.js";

/** After this long the last listing has to do. */
const LISTING_WAIT_MS = 2000;

/** Keeps a request from a free device that was shut down behind the back of a driver that lists at intervals. */
export class FreshListings {
  readonly #states = new WeakMap<Waiter, "listing" | "listed">();

  constructor(
    private readonly background: Context,
    private readonly onListed: () => void,
  ) {}

  /**
   * Whether the waiter can be assigned devices. If not, the drivers of the free devices that fit it are listing them again.
   * One that finds none free is spared that: what it gets has just been used or booted.
   */
  areReadyFor(waiter: Waiter, fits: readonly Fit[], free: readonly DeviceEntry[]): boolean {
    const state = this.#states.get(waiter);
    if (state) return state === "listed";
    const doubtful = free.filter((entry) => entry.driver.listsAtIntervals && fits.some((fit) => fit(entry)));
    if (doubtful.length === 0) return true;
    this.#states.set(waiter, "listing");
    const listings = Array.from(new Set(doubtful.map(({ driver }) => driver)), (driver) =>
      within(this.background, { timeoutMs: LISTING_WAIT_MS }, (ctx) => untilAborted(driver.refresh(ctx), ctx.signal)),
    );
    void Promise.allSettled(listings).then(() => {
      this.#states.set(waiter, "listed");
      this.onListed();
    });
    return false;
  }
}
