/** How the pauses between the tries of something that keeps failing grow. */
export interface BackOff {
  firstMs: number;
  longestMs: number;
  /** 2 unless given. */
  factor?: number;
}

/** The pause that follows one of `lastMs`, which is 0 when there has been none. */
export function nextPauseMs({ firstMs, longestMs, factor = 2 }: BackOff, lastMs: number): number {
  return Math.min(lastMs === 0 ? firstMs : lastMs * factor, longestMs);
}
