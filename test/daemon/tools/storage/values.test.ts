import fc from "fast-check";
import { expect, it } from "vitest";
import { checkValue } from "../../../../daemon/tools/storage/values.js";

it.each([
  ["INT", "+007", "7"],
  ["INT", "-2147483648", "-2147483648"],
  ["LONG", "9223372036854775807", "9223372036854775807"],
  ["FLOAT", "1", "1.0"],
  ["FLOAT", " 0.1f ", "0.1"],
  ["FLOAT", "-0", "-0.0"],
  ["FLOAT", ".001", "0.001"],
  ["FLOAT", "1e-4", "1.0E-4"],
  ["FLOAT", "10000000000", "1.0E10"],
  ["FLOAT", "16777217", "1.6777216E7"],
  ["FLOAT", "3.4028235E38", "3.4028235E38"],
  ["FLOAT", "1.4e-45", "1.4E-45"],
  ["FLOAT", "-0x1.8p1", "-3.0"],
  ["FLOAT", "NaN", "NaN"],
  ["FLOAT", "+Infinity", "Infinity"],
  ["STRING", " ", " "],
  ["STRING_SET", "[]", "[]"],
  ["STRING_SET", "[ ]", "[]"],
  ["STRING_SET", '["a,b"," c","a,b"]', '["a,b"," c"]'],
  ["STRING_SET", '[a, b c, "d"]', '["a","b c","d"]'],
  ["STRING_SET", "[1.10, 9007199254740993, null]", '["1.10","9007199254740993","null"]'],
])("takes the %s %j as %j", (type, value, expected) => {
  expect(checkValue(type, value, "android")).toBe(expected);
});

it.each([
  ["INT", "2147483648", "out of range"],
  ["INT", "1.0", "whole number"],
  ["INT", "", "whole number"],
  ["INT", "0x10", "whole number"],
  ["LONG", "-9223372036854775809", "out of range"],
  ["FLOAT", "3.5e38", "out of range"],
  ["FLOAT", "1e-50", "out of range"],
  ["FLOAT", "1,5", "a number"],
  ["FLOAT", "0x10", "a number"],
  ["FLOAT", "", "a number"],
  ["BOOLEAN", "True", "exactly true or false"],
  ["STRING_SET", "a, b", "list of strings"],
  ["STRING_SET", '[["a"]]', "list of strings"],
  ["STRING_SET", '["\\ud800"]', "surrogate"],
])("refuses the %s %j", (type, value, reason) => {
  expect(() => checkValue(type, value, "android")).toThrow(reason);
});

it("loses no bit of a float on Android, or of a double on iOS", () => {
  const keeps = (platform) => (number: number) =>
    Object.is((platform === "ios" ? Number : Math.fround)(checkValue("FLOAT", String(number), platform)), number + 0);
  fc.assert(fc.property(fc.float(), keeps("android")));
  fc.assert(fc.property(fc.double(), keeps("ios")));
});
