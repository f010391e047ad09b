import fc from "fast-check";
import { expect, test } from "vitest";
import { PIECE_BYTES, parseInPieces, writeSorted } from "../../../daemon/runtime/large-json.js";
import { atOnce } from "../../../daemon/runtime/turns.js";
import { PROPERTY_RUNS, TIMEOUT_MS } from "../../faults/run.js";

const inPieces = (text: string) => atOnce(parseInPieces(Buffer.from(text)));
const outcome = (parse: (text: string) => unknown, text: string) => {
  try {
    return JSON.stringify(parse(text));
  } catch {
    return "refused";
  }
};
/** White space after a value makes whatever holds it too large for one piece. */
const PADDING = " ".repeat(PIECE_BYTES);

test(
  "reading in pieces agrees with JSON.parse, on sound and on damaged text",
  () => {
    const damage = fc.option(fc.tuple(fc.nat(), fc.constantFrom("", ",", "]", "}", "[", "{", ":", '"', "0", "[]")));
    fc.assert(
      fc.property(
        fc.jsonValue({ maxDepth: 4 }),
        fc.array(fc.nat(), { maxLength: 4 }),
        damage,
        (value, places, fault) => {
          const lines = JSON.stringify({ a: [value, 1], b: { c: value, d: [] } }, null, 1).split("\n");
          for (const place of places)
            lines[place % lines.length] = lines[place % lines.length].replace(/,?$/, `${PADDING}$&`);
          if (fault) lines[fault[0] % lines.length] = lines[fault[0] % lines.length].replace(/,?$/, fault[1]);
          const text = lines.join("\n");
          expect(outcome(inPieces, text)).toBe(outcome(JSON.parse, text));
        },
      ),
      { numRuns: PROPERTY_RUNS },
    );
  },
  TIMEOUT_MS,
);

test.each([
  `[[1${PADDING},2],]`,
  `[[1${PADDING},2] 3]`,
  `[-[1${PADDING},2]]`,
  `{[1${PADDING},2]:1}`,
  `{}${PADDING},{}`,
  `[1${PADDING},,2]`,
])("damage beside a large member is refused: %#", (text) => expect(outcome(inPieces, text)).toBe("refused"));

test("a long text is read whole, wherever a piece ends in it", () => {
  for (let shift = 0; shift < 24; shift++) {
    // Each is over a piece long, and the first over three.
    const long = `"${"a".repeat(shift)}${'é😀\\ud83d\\ude00\\"\\\\'.repeat(shift === 0 ? 10_000 : 3100)}"`;
    const text = `{"a": [1, ${long}], ${long}: ${long}, "z": ${long}}`;
    const read = inPieces(text);
    expect(JSON.stringify(read) === outcome(JSON.parse, text) && read.z.length > 0).toBe(true);
    expect([`[${long} ${long}]`, `[${long.slice(0, -1)}]`].map((each) => outcome(inPieces, each))).toEqual([
      "refused",
      "refused",
    ]);
  }
});

test("a large member named __proto__ is a key like any other", () => {
  const read = inPieces(`{"__proto__": {"a": 1${PADDING}, "b": 2}}`);
  expect([Object.keys(read), read.a]).toEqual([["__proto__"], undefined]);
});

test("writing in pieces gives the JSON of the value with its keys sorted", () => {
  const sorted = (_key, value) =>
    value?.constructor === Object
      ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
      : value;
  const value = [
    { b: 1, a: [null, "é\n", { 10: 1, 9: 2 }] },
    Array.from({ length: 5000 }, (_, at) => ({ z: at, y: [] })),
  ];
  const pieces = [];
  atOnce(writeSorted(value, (text) => pieces.push(text)));
  expect(pieces.length).toBeGreaterThan(1);
  expect(pieces.join("")).toBe(JSON.stringify(value, sorted));
});
