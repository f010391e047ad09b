import fc from "fast-check";
import { expect, test } from "vitest";
import { coversVersion, resolveName } from "../../../daemon/pool/devices/names.js";

const on = (osVersion: string, ...names: string[]) => names.map((name) => ({ name, osVersion }));
const devices = [
  ...on("15.5", "iPhone SE (2nd generation)"),
  ...on(
    "18.4",
    "iPhone SE (3rd generation)",
    "iPhone 16 Pro",
    "iPhone 16e",
    "iPad Air 13-inch (M2)",
    "iPad Pro 11-inch (M4)",
  ),
  ...on("26.2", "iPhone 17 Pro"),
  ...on(
    "26.10",
    "iPhone 17",
    "iPhone 17 Pro",
    "iPhone 17 Pro Max",
    "iPhone Air",
    "iPad Air 11-inch (M3)",
    "iPad Air 13-inch (M3)",
  ),
  ...on("14", "Pixel_8_API_34", "Pixel_8_Pro_API_34", "テスト機"),
  { name: "Checkout tests", model: "iPad mini (A17 Pro)", osVersion: "26.10" },
];

function meant(query: string) {
  return devices
    .filter(resolveName(query, devices) ?? (() => false))
    .map(({ name, osVersion }) => `${name} ${osVersion}`);
}

test.each([
  ["iPhone 17 Pro", "iPhone 17 Pro 26.10"],
  ["IPHONE-17-pro", "iPhone 17 Pro 26.10"],
  ["17pro", "iPhone 17 Pro 26.10"],
  ["17", "iPhone 17 26.10"],
  ["17max", "iPhone 17 Pro Max 26.10"],
  ["17ProMax", "iPhone 17 Pro Max 26.10"],
  ["se", "iPhone SE (3rd generation) 18.4"],
  ["se2", "iPhone SE (2nd generation) 15.5"],
  ["air", "iPhone Air 26.10"],
  ["air13", "iPad Air 13-inch (M3) 26.10"],
  ["air13 m2", "iPad Air 13-inch (M2) 18.4"],
  ["pro11", "iPad Pro 11-inch (M4) 18.4"],
  ["16e", "iPhone 16e 18.4"],
  ["mini", "Checkout tests 26.10"],
  ["checkout", "Checkout tests 26.10"],
  ["pixel8", "Pixel_8_API_34 14"],
  ["pixel 8 pro", "Pixel_8_Pro_API_34 14"],
  ["テスト機", "テスト機 14"],
  ["iPhone 17 Pro (26.2)", "iPhone 17 Pro 26.2"],
  ["17pro iOS 26.2", "iPhone 17 Pro 26.2"],
])("%s means %s", (query, expected) => {
  expect(meant(query)).toEqual([expected]);
});

test.each(["iPhone 16", "iPhone 1", "18pro", "17pro (18)", "()", "galaxy"])(
  "%s is not taken for another model",
  (query) => {
    expect(meant(query)).toEqual([]);
  },
);

test("an ambiguous name lists the candidates", () => {
  expect(() => meant("ipad air")).toThrow("iPad Air 11-inch (M3), iPad Air 13-inch (M2), iPad Air 13-inch (M3)");
  expect(() => meant("pixel")).toThrow(expect.objectContaining({ code: "ambiguous_device" }));
});

test("a version covers its point releases and no others", () => {
  const covered = (wanted) => ["1", "18", "18.1", "18.10"].filter((version) => coversVersion(wanted, version));
  expect([covered("18"), covered("iOS 18.1"), covered("18.0"), covered("x")]).toEqual([
    ["18", "18.1", "18.10"],
    ["18.1"],
    ["18"],
    [],
  ]);
});

test("a device always answers to its own name", () => {
  fc.assert(
    fc.property(fc.array(fc.string({ minLength: 1, unit: "grapheme" }), { minLength: 1 }), (names) => {
      const all = on("1", ...names);
      expect(all.filter(resolveName(names[0], all))).toContain(all[0]);
    }),
  );
});
