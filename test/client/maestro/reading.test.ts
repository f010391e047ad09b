import { rmSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { FlowReader } from "../../../client/maestro/read/reader.js";
import { includesFile, kindOf, readWorkspace } from "../../../client/maestro/read/workspace.js";
import { makeScratch } from "../../rig/paths.js";
import { flowOf, writeFiles } from "./rig.js";

const folder = makeScratch();
afterAll(() => rmSync(folder, { recursive: true }));
const fileOf = (content: string | Buffer, name = "flow.yaml") => join(writeFiles(folder, { [name]: content }), name);
const read = (content: string | Buffer) => new FlowReader().read(fileOf(content));

const CLEAN = flowOf(
  '- tapOn: "Très long texte"\n- inputText: 007\n- assertVisible:\n    text: x\n    containsDescendants: [a, b]',
);

test.each([
  ["a byte-order mark", `\ufeff${CLEAN}`],
  ["CRLF", CLEAN.replaceAll("\n", "\r\n")],
  ["UTF-16", Buffer.from(`\ufeff${CLEAN}`, "utf16le")],
  ["a --- at the top and at the end", `---\n${CLEAN}---\n`],
  ["a string continued at its key's indentation", CLEAN.replace("Très long ", "Très\n  long\n")],
  ["a list in brackets continued at its key's indentation", CLEAN.replace("[a, b]", "[\n    a,\nb\n]")],
  ["a comment that touches a quote", CLEAN.replace('texte"', 'texte"# why')],
  ["a repeated key", CLEAN.replace("text: x", "text: y\n    text: x")],
])("a flow with %s reads like a clean one", async (_form, content) => {
  expect(await kindOf(fileOf(content))).toBe("flow");
  expect((await read(content)).commands.map(({ options }) => options)).toEqual([
    { text: "Très long texte" },
    { text: "007" },
    { text: "x", containsDescendants: [{ text: "a" }, { text: "b" }] },
  ]);
});

test.each([
  ["- tapon: A", '3:3: tapon: unknown command. Did you mean "tapOn"?'],
  ["- tapOn:\n    txt: A", '4:5: tapOn.txt: unknown key. Did you mean "text"?'],
  ["- tapOn: A\n  optional: true", "4:3: optional: it stands beside tapOn."],
  ["- tapOn: { text: A, timeout: 5 }", "use extendedWaitUntil"],
  ["- back:", "3:3: back: it has no options. Remove the colon"],
  ["- tapOn", "3:3: tapOn: it has no options."],
  ["- pressKey: Entr", 'Did you mean "Enter"?'],
  ["- swipe: { start: '1,2' }", "give either a direction, or both start and end."],
  ["- repeat:\n    commands:\n      - eraseText: many", "5:9: eraseText.charactersToErase: expected a whole number."],
  ["- runFlow: { file: a.yaml, env: { A: } }", "it has no value."],
  ["- runFlow: { when: { platform: iOS }, file: gone.yaml }", "gone.yaml does not exist."],
  ["- runFlow: flow.yaml", "these flows run each other for ever: flow.yaml > flow.yaml"],
  ['- tapOn: "open\n- tapOn: "B"', "flow.yaml:3:"],
])("%j is refused", async (commands, cause) => {
  await expect(read(flowOf(commands))).rejects.toThrow(cause);
});

test("what cannot run is refused by name, unless only a browser gets there", async () => {
  fileOf(flowOf("- assertWithAI: It is pretty\n- tapOn: { css: .a }"), "sub.yaml");
  const { refusals } = await read(flowOf("- runFlow: sub.yaml"));
  expect(refusals.map(({ key, line }) => `${line} ${key}`)).toEqual(["3 assertWithAI", "4 tapOn.css"]);
  expect((await read(flowOf("- runFlow: { when: { platform: web }, file: sub.yaml }"))).refusals).toEqual([]);
  expect((await read("url: https://example.com\n---\n- launchApp")).webOnly.key).toBe("url");
});

test.each([
  ["*", ["a.yaml"]],
  ["'**'", ["a.yaml", "t/b.yml", "t/u/c.yaml"]],
  ["t/**/*", ["t/u/c.yaml"]],
  ["['**.{yaml,yml}', '!t/u/*']", ["a.yaml", "t/b.yml"]],
])("flows: %s takes %j", async (globs, taken) => {
  const workspace = await readWorkspace(fileOf(`flows: ${globs === "*" ? "" : globs}`, "config.yaml"));
  expect(["a.yaml", "t/b.yml", "t/u/c.yaml"].filter((path) => includesFile(workspace, path))).toEqual(taken);
});
