import type { ReportedDevice } from "../../drivers/driver.js";

/** A device as it is, or as it would be once booted, erased or created. */
export interface Candidate {
  readonly info: ReportedDevice;
  readonly clean: boolean;
}

export type Fit = (candidate: Candidate) => boolean;

/**
 * Gives each of several requests its own device. An assigned device moves to another request when that makes room,
 * so a request for any device never takes the only one that another could use (bipartite matching by augmenting paths).
 */
export class Assignment<T extends Candidate = Candidate> {
  readonly devices: (T | undefined)[];

  constructor(
    readonly fits: readonly Fit[],
    assigned: readonly (T | undefined)[] = [],
  ) {
    this.devices = fits.map((_, index) => assigned[index]);
  }

  get full(): boolean {
    return !this.devices.includes(undefined);
  }

  get assigned(): T[] {
    return this.devices.filter((device) => device !== undefined);
  }

  /** Whether the device serves one more request. */
  place(candidate: T, tried?: Set<number>): boolean {
    const empty = this.fits.findIndex((fit, index) => !this.devices[index] && fit(candidate));
    if (empty >= 0) {
      this.devices[empty] = candidate;
      return true;
    }
    if (this.fits.length === 1) return false;
    const visited = tried ?? new Set();
    return this.fits.some((fit, index) => {
      const current = this.devices[index];
      if (!current || visited.has(index) || !fit(candidate)) return false;
      visited.add(index);
      if (!this.place(current, visited)) return false;
      this.devices[index] = candidate;
      return true;
    });
  }

  /** Places candidates in order until every request has a device, and says whether they all do. */
  fill(candidates: Iterable<T>): boolean {
    for (const candidate of candidates) {
      if (this.full) break;
      this.place(candidate);
    }
    return this.full;
  }
}
