import type { Operations } from "./operations.js";

/** What a driver can tell of its reads, and do for them, where that saves time. */
export interface Reading {
  /** Begins whatever the first read would have to wait for. */
  prepare(): void;
  /** For how long the device had seen its screen not change, when it made the latest read. */
  quietMs(): number;
}

/** The key under which a device's operations carry it, since it is no capability. */
export const READING = Symbol("reading");

export const readingOf = (device: Operations & { [READING]?: Reading }) => device[READING];
