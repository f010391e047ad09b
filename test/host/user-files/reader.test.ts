import { execFileSync } from "node:child_process";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { afterAll, describe, expect, it } from "vitest";
import { parse as parseYaml, stringify as toYaml } from "yaml";
import { z } from "zod";
import { readUserFile, readUserText } from "../../../host/user-files/index.js";
import { makeScratch } from "../../rig/paths.js";

const folder = makeScratch();
afterAll(() => rmSync(folder, { recursive: true }));

const json = (content) => readUserFile({ name: "a.json", content });
const yaml = (content) => readUserFile({ name: "a.yaml", content });
const utf16 = (text) => Buffer.from(text, "utf16le");

describe("encodings", () => {
  const clean = '{\n  "name": "Zoë 一二三 🙂 שלום"\n}\n';
  it.each([
    ["a UTF-8 mark", `\uFEFF${clean}`],
    ["two marks", `\uFEFF\uFEFF${clean}`],
    ["UTF-16LE with a mark", utf16(`\uFEFF${clean}`)],
    ["UTF-16BE with a mark", utf16(`\uFEFF${clean}`).swap16()],
    ["UTF-16LE without one", utf16(clean)],
    ["UTF-16BE without one", utf16(clean).swap16()],
    ["CRLF", clean.replaceAll("\n", "\r\n")],
    ["CR alone", clean.replaceAll("\n", "\r")],
    ["a closing Ctrl-Z", `${clean}\x1a`],
  ])("reads %s like the clean file", async (_, content) => {
    expect((await readUserText({ name: "a", content })).text).toBe(clean);
  });

  it.each([
    ["Windows-1252", Buffer.from('{\r\n "a": "café"}', "latin1"), /^a:2:11: byte 0xE9 .*code page.*UTF-8\.$/],
    ["a character cut short", Buffer.from([0x61, 0x0a, 0xef, 0xbf]), /^a:2:1: byte 0xEF/],
    ["a picture", Buffer.from("89504e470d0a1a0a0000000d49484452", "hex"), /binary/],
    ["UTF-16 appended to UTF-8", Buffer.concat([Buffer.from("a: 1\n"), utf16("b: 2\n")]), /^a:2:2: .*mixed/],
    ["UTF-16 cut short", utf16("\uFEFFab").subarray(0, 5), /cut short/],
    ["UTF-32", Buffer.from("fffe000061000000", "hex"), /UTF-32/],
    ["a stray zero in UTF-8", Buffer.from("name: a\0bc"), /^a:1:8: a zero byte/],
  ])("refuses %s, saying where and what to do", async (_, content, message) => {
    await expect(readUserText({ name: "a", content })).rejects.toThrow(message);
  });
});

describe("paths", () => {
  it("refuses what is missing, a folder, too large, or a pipe that nobody writes to", async () => {
    writeFileSync(join(folder, "big"), "x".repeat(101));
    execFileSync("mkfifo", [join(folder, "pipe")]);
    await expect(readUserText(join(folder, "none"))).rejects.toMatchObject({ code: "file_not_found" });
    await expect(readUserText(folder)).rejects.toThrow("is a folder");
    await expect(readUserText(join(folder, "big"), { maxBytes: 100 })).rejects.toMatchObject({ code: "too_large" });
    await expect(readUserText(join(folder, "pipe"))).rejects.toThrow("is a pipe");
  });
});

describe("JSON", () => {
  it("takes comments and trailing commas, and leaves their look-alikes in text alone", async () => {
    expect((await json('// a\n{ /* b */ "url": "http://x/*y*/,]", "list": [1,],}')).value).toEqual({
      url: "http://x/*y*/,]",
      list: [1],
    });
  });

  it("reads any JSON as JSON.parse does", () =>
    fc.assert(
      fc.asyncProperty(fc.json({ stringUnit: "grapheme" }), async (text) => {
        expect((await json(text)).value).toEqual(JSON.parse(text));
      }),
    ));

  it("keeps __proto__ an ordinary key", async () => {
    const { value } = await json('{"__proto__": {"admin": true}}');
    expect([Object.keys(value), value.admin]).toEqual([["__proto__"], undefined]);
  });

  it.each([
    ['{"a": 1\n "b": 2}', "a.json:2:2: a comma is missing"],
    ["{'a': 1}", "a.json:1:2: JSON takes straight double quotes"],
    ["{“a”: 1}", "not “"],
    ['{\u00a0"a": 1}', "U+00A0"],
    ["```json\n{}\n```", "Markdown fence"],
    ['{"a": True}', "True is not JSON"],
    ['{"a": "C:\\Android"}', "backslash"],
    ['{"a": 1,\n"a": 2}', 'a.json:2:1: the key "a" is already set on line 1'],
    ['{"a": 1', "closing } is missing"],
    ["[".repeat(100_000), "nested more than 64"],
  ])("explains mistake %#", async (text, message) => {
    await expect(json(text)).rejects.toThrow(message);
  });
});

describe("YAML", () => {
  it("resolves anchors and merge keys as the yaml library does", async () => {
    const text = "a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\nc:\n  z: 3\n  <<: [*a, *b]\nd: *a\ne: [k: v]\n'<<': no\nf:\n";
    expect((await yaml(text)).value).toEqual(parseYaml(text, { merge: true }));
  });

  it("reads back whatever the yaml library writes", () =>
    fc.assert(
      fc.asyncProperty(fc.dictionary(fc.stringMatching(/^\w{1,5}$/), fc.jsonValue({ maxDepth: 3 })), async (value) => {
        const text = toYaml(value, { defaultKeyType: "QUOTE_DOUBLE" });
        expect((await yaml(text)).value).toEqual(parseYaml(text));
      }),
    ));

  it("allows one anchor to be used thousands of times", async () => {
    const { value } = await yaml(`- &tap {tool: tapOn, text: Next}\n${"- *tap\n".repeat(5000)}`);
    expect(value[5000]).toEqual({ tool: "tapOn", text: "Next" });
  });

  it.each([
    ["lists", (level) => `[${`*a${level},`.repeat(9)}]`],
    ["merge keys", (level) => `{<<: [${`*a${level},`.repeat(9)}]}`],
  ])("refuses an alias bomb of %s", async (_, nest) => {
    const levels = Array.from({ length: 30 }, (_, level) => `a${level + 1}: &a${level + 1} ${nest(level)}`);
    await expect(yaml(["a0: &a0 {k: lol}", ...levels].join("\n"))).rejects.toThrow(/^a\.yaml:\d+:\d+: aliases would/);
  });

  it("keeps how a number was spelled", async () => {
    const document = await yaml("os: 17.10\npin: [007]");
    expect([document.literal(["os"]), document.literal(["pin", 0]), document.literal(["no"])]).toEqual([
      "17.10",
      "007",
      undefined,
    ]);
  });

  it.each([
    ["```yaml\na: 1\n```", "a.yaml:1:1: this is a Markdown code fence"],
    ["a:\u00a01\nb: 2", "a.yaml:1:1: this line has a no-break space"],
    ["a: 1\nb:\u00a02", "a.yaml:2:1: this line has a no-break space"],
    ["a:\n\tb: 1", "a.yaml:2:1: this line is indented with a tab"],
    ["a:\n\u00a0\u00a0b: 1", "a.yaml:2:1: this line is indented with a no-break space"],
    ["a: 1\n---\nb: 2", "second document"],
    ["a: *b", "no anchor &b"],
    ["a: &a [*a]", "inside its own anchor"],
    ["a: 1\na: 2", "already set on line 1"],
    ["a: {{name}}", "quote it"],
    ["<<: 3", "<< takes a map"],
    ["[".repeat(200) + "]".repeat(200), "nested more than 64"],
    ["[".repeat(20_000) + "]".repeat(20_000), "nested more than 64"],
  ])("explains mistake %#", async (text, message) => {
    await expect(yaml(text)).rejects.toThrow(message);
  });
});

describe("validation", () => {
  const step = z.union([z.string(), z.strictObject({ tool: z.string(), mode: z.enum(["fast", "slow"]).optional() })]);
  const schema = z.strictObject({ timeoutMs: z.number().optional(), steps: z.array(step) });

  it("names the line, the key and the cause of every mistake, in the file's order", async () => {
    const document = await yaml("timeout_ms: 1\nsteps:\n  - ok\n  - tool: 7\n    mode: fsat\n  - 3\n  - {}\nzebra: 1");
    expect(() => document.parse(schema)).toThrow(
      [
        'a.yaml:1:1: timeout_ms: unknown key. Did you mean "timeoutMs"?',
        "a.yaml:4:5: steps[1].tool: expected text, found 7. Put it in quotes.",
        'a.yaml:5:5: steps[1].mode: expected one of "fast", "slow". Did you mean "fast"?',
        "a.yaml:6:5: steps[2]: expected text, or an object.",
        "a.yaml:7:5: steps[3].tool: missing. Set it to text.",
        "a.yaml:8:1: zebra: unknown key. The keys here are timeoutMs, steps.",
      ].join("\n"),
    );
  });

  it("locates a value that came through an alias where it was written", async () => {
    expect((await yaml("a: &a\n  x: 1\nb:\n  <<: *a")).locate(["b", "x"])).toEqual({ line: 2, column: 3 });
  });

  it("says that a file is empty", async () => {
    const document = await json("// nothing\n");
    expect(() => document.parse(schema)).toThrow("a.json:1:1: the file is empty.");
  });
});
