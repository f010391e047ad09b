/** The tools that a Mac has. Pass one to `startIosRig`. */
export interface Generation {
  /** Which idb_companion is installed, if any. 1.5.2 crashes in the calls that read their requests twice. */
  companion: "1.1.8" | "1.5.2" | "1.7.8" | false;
  /** The selected Xcode. */
  xcode: string;
}

export const OLDEST: Generation = { companion: "1.1.8", xcode: "26.4" };
export const USUAL: Generation = { companion: "1.7.8", xcode: "26.4" };
export const NEWEST: Generation = { companion: "1.7.8", xcode: "27.0" };

/** How a generation behaves, for the doubles to go by. */
export function traitsOf({ companion, xcode }: Generation) {
  const xcode27 = Number.parseInt(xcode, 10) >= 27;
  const current = companion === "1.7.8";
  return {
    /** Companion 1.1.8. */
    old: companion === "1.1.8",
    /** Companion 1.5. */
    fragile: companion === "1.5.2",
    /** Companion 1.7. */
    current,
    xcode27,
    /** The companion knows the simulator's display, and takes points as the interface has them. */
    reportsDisplay: current && xcode27,
  };
}

export type Traits = ReturnType<typeof traitsOf>;
