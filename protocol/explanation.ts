/** A failed check in parts, for a person who reads it after the lease. So it holds no refs. */
export interface Explanation {
  expected: string;
  seen: string[];
  /** The elements that are most like the one that was not found. */
  nearest?: string[];
  cure?: string;
}

/** The parts that it has, each with its heading, in the order that every report shows them. */
export function partsOf({ expected, seen, nearest = [], cure }: Explanation): [heading: string, lines: string[]][] {
  const parts = { expected: [expected], seen, nearest, cure: cure ? [cure] : [] };
  return Object.entries(parts).filter(([, lines]) => lines.length > 0);
}
