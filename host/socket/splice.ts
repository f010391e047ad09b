import type { Duplex } from "node:stream";

/** Joins two byte streams until either closes. What one had sent still reaches the other. */
export function splice(one: Duplex, other: Duplex): void {
  for (const [from, to] of [
    [one, other],
    [other, one],
  ] as const) {
    from.on("error", () => to.destroy());
    from.on("close", () => to.end(() => to.destroy()));
    from.pipe(to);
  }
}
