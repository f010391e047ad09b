import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, it } from "vitest";
import { loadApp } from "../../../../daemon/drivers/virtual/app/index.js";
import { makeScratch, root } from "../../../rig/paths.js";

const folder = makeScratch();
afterAll(() => rmSync(folder, { recursive: true }));

function load(text, name = "app.yaml") {
  writeFileSync(join(folder, name), text);
  return loadApp(join(folder, name));
}
const withElement = (...lines) => `appId: a\nscreens:\n  main:\n    elements:\n      - ${lines.join("\n        ")}\n`;

it.each([
  ["a screen that does not exist", withElement("button: Go", "tap: mian"), /app\.yaml:6:.*no screen "mian".*main/],
  ["a misspelt key", withElement("button: Go", "longpress: main"), /app\.yaml:6:.*longPress/],
  ["a misspelt key in a step", withElement("button: Go", "tap:", "  waitMs: 1", "  og: main"), /app\.yaml:8:.*og/],
  ["two kinds in one element", withElement("button: Go", "text: Go"), /app\.yaml:5:.*has text and button/],
  ["an unquoted placeholder", withElement("text: {{name}}"), /app\.yaml:5:.*quote/i],
  ["else without if", withElement("button: Go", "tap: { else: main }"), /app\.yaml:6:.*needs an `if`/],
  ["a misspelt test", withElement("text: x", "if: { a: { emtpy: true } }"), /app\.yaml:6:.*empty/],
  ["too many elements", withElement("repeat: 9000", "group: [{ text: x, repeat: 9000 }]"), /lower a `repeat`/],
  [
    "a capture too large to draw",
    "appId: a\nscreens:\n  main:\n    capture: { width: 99999, height: 9, rotation: 0, roots: [] }\n",
    /:4:.*width.*4096/,
  ],
  ["no screens", "appId: a\nscreens: {}\n", /app\.yaml:2:.*at least one screen/],
])("names the line and the cause of %s", async (_, text, message) => {
  await expect(load(text)).rejects.toMatchObject({ code: "invalid_file", message: expect.stringMatching(message) });
});

it("keeps numbers as they were spelled", async () => {
  const app = await load(`version: 1.10\n${withElement("text: 9.90", "if: { pin: 0042 }")}`);
  expect(app.version).toBe("1.10");
  expect(app.screens.main.elements[0]).toEqual({ text: "9.90", if: { pin: "0042" } });
});

it("starts on the first screen written, whatever its name", async () => {
  expect((await load("appId: a\nscreens:\n  home: {}\n  404: {}\n")).start).toBe("home");
});

it("reads JSON with comments", async () => {
  const app = await load('{ "appId": "a", // mine\n "screens": { "main": {}, } }', "app.json");
  expect(Object.keys(app.screens)).toEqual(["main"]);
});

it("reads the manual's example", async () => {
  const [, example] = readFileSync(join(root, "docs/virtual-devices.md"), "utf8").split("```yaml\n");
  expect((await load(example.split("```")[0])).appId).toBe("com.example.door");
});
