import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { afterAll, expect, it } from "vitest";
import { readScenarios } from "../../../../client/cli/build/gallery/scenarios.js";
import { fileNamer } from "../../../../client/cli/frame/file-names.js";
import { makeScratch } from "../../../rig/paths.js";

const folder = makeScratch();
afterAll(() => rmSync(folder, { recursive: true }));

function read(content) {
  writeFileSync(join(folder, "s.txt"), content);
  return readScenarios(join(folder, "s.txt"));
}

const text = "# The shop\n\n  Café | shop://menu#drinks \n\t# off|shop://off\nA|B|shop://find?q=a|b:c";
const scenarios = [
  { name: "Café", link: "shop://menu#drinks" },
  { name: "A|B", link: "shop://find?q=a|b:c" },
];

it.each([
  ["UTF-8", text],
  ["a byte-order mark and CRLF", `\ufeff${text.replaceAll("\n", "\r\n")}\r\n`],
  ["UTF-16", Buffer.from(`\ufeff${text}`, "utf16le")],
  ["decomposed accents", text.normalize("NFD")],
])("reads names and links from a file in %s", async (_form, content) => {
  expect(await read(content)).toEqual(scenarios);
});

it.each([
  ["Cart shop://cart", "s.txt:1:1: there is no |"],
  ["a|a:b\nCart|cart", "s.txt:2:6: no link with a scheme"],
  ["Cart|shop://cart|a remark", "s.txt:1:17: there is another |"],
  ["Cart|shop://cart?a=1|", "there is another |"],
  ["|shop://cart", "no name"],
  ["Cart|shop://cart # new", "s.txt:1:17: the link holds a space"],
  ["Cart|a:1\nCart|a:2", 's.txt:2:1: line 1 is also named "Cart"'],
  ["# nothing\n", "there are no scenarios"],
])("refuses %j", async (content, why) => {
  await expect(read(content)).rejects.toThrow(why);
});

it("makes a distinct, plain file name from any text", () => {
  const name = fc.oneof(
    fc.string({ unit: "binary", maxLength: 300 }),
    fc.constantFrom("a", "A", "a-2", "../a", ".", "é", "e\u0301", "ß", "SS"),
  );
  fc.assert(
    fc.property(fc.array(name), (texts) => {
      const names = texts.map(fileNamer("screen"));
      expect(new Set(names.map((each) => each.normalize("NFD").toLowerCase())).size).toBe(texts.length);
      for (const each of names) {
        expect(each).toMatch(/^[\p{L}\p{N}][\p{L}\p{M}\p{N}-]*$/u);
        expect(Buffer.byteLength(each)).toBeLessThan(240);
      }
    }),
  );
});
