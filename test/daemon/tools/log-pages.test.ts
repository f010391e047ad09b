import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { parseTime } from "../../../client/cli/frame/times.js";
import { logPage, logTail, readPosition } from "../../../daemon/tools/diagnostics/log-pages.js";

async function* from(entries, since = 0) {
  yield* entries.filter(({ time }) => time >= since);
}

async function pageThrough(log: (given) => object[], limit) {
  const given = [];
  let after;
  do {
    const page = await logPage(from(log(given), after?.time), limit, after);
    given.push(...page.entries);
    after = readPosition(page.nextCursor);
  } while (after);
  return given;
}

/** With many entries in one millisecond, and some written late. */
const logs = fc
  .array(fc.tuple(fc.constantFrom(0, 0, 1, 6000), fc.constantFrom(0, 0, 1, 3000)), { size: "medium" })
  .map((steps) => {
    let now = 10_000;
    return steps.map(([gap, late], index) => {
      now += gap;
      return { time: now - late, level: "info", message: String(index) };
    });
  });
const inOrder = (entries) => entries.toSorted((a, b) => a.time - b.time);

describe("pages of a log", () => {
  it("hold each entry once, even while the device drops old ones", async () => {
    await fc.assert(
      fc.asyncProperty(logs, fc.integer({ min: 1, max: 7 }), async (entries, limit) => {
        const kept = (given) => entries.filter(({ time }) => time >= (given.at(-1)?.time ?? 0));
        expect(await pageThrough(kept, limit)).toEqual(inOrder(entries));
        expect(await logTail(from(entries), limit)).toEqual(inOrder(entries).slice(-limit));
      }),
    );
  });

  it("end early when entries are huge, and lose none", async () => {
    const entries = [3e6, 3e6, 1, 5e6, 1].map((size, time) => ({ time, level: "info", message: "x".repeat(size) }));
    expect((await logPage(from(entries), 500)).entries).toHaveLength(1);
    expect((await pageThrough(() => entries, 500)).map(({ time }) => time)).toEqual([0, 1, 2, 3, 4]);
  });

  it("stop reading soon after they are full", async () => {
    let time = 0;
    async function* endless() {
      for (;;) yield { time: ++time * 1000, level: "info", message: "" };
    }
    expect((await logPage(endless(), 10)).entries).toHaveLength(10);
    expect(time).toBeLessThan(20);
  });
});

describe("a time on the command line", () => {
  it("is an age, a local time, a time with a zone or epoch milliseconds", () => {
    const before = Date.now();
    expect(parseTime("5m") + 300_000).toSatisfy((now) => now >= before && now <= Date.now());
    expect(parseTime("2025-03-01")).toBe(new Date(2025, 2, 1).getTime());
    expect(parseTime("2025-03-01 14:30:05.250")).toBe(new Date(2025, 2, 1, 14, 30, 5, 250).getTime());
    expect(parseTime("2025-03-01T14:30+02:00")).toBe(Date.UTC(2025, 2, 1, 12, 30));
    expect(parseTime("1740839400000")).toBe(1740839400000);
  });

  it.each(["5", "1740839400", "01/02/2025", "2025-02-30", "2025-13-01", "yesterday"])(
    "is not guessed from %s",
    (text) => {
      expect(() => parseTime(text)).toThrow(/Expected an age/);
    },
  );
});
