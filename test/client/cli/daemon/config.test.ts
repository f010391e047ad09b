import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, it } from "vitest";
import { configSchemaText } from "../../../../host/user-files/config-schema.js";
import { makeSandbox } from "../../../rig/sandbox.js";

const sandbox = makeSandbox();
const path = join(sandbox.home, "config.json");
afterAll(() => sandbox.remove());

const show = async () => JSON.parse((await sandbox.cli(["config", "show"])).stdout);

it("prints where the file is", async () => {
  expect((await sandbox.cli(["config", "path"])).stdout).toBe(path);
});

it("reads a file saved on Windows, with comments and trailing commas", async () => {
  writeFileSync(path, Buffer.from('\uFEFF{\r\n  // louder\r\n  "logLevel": "debug",\r\n}\r\n', "utf16le"));
  expect(await show()).toMatchObject({ logLevel: "debug", android: { enabled: true } });
});

it("gives the defaults for an empty file, and for none", async () => {
  writeFileSync(path, "// later\n");
  expect(await show()).toMatchObject({ logLevel: "info" });
  rmSync(path);
  expect(await show()).toMatchObject({ logLevel: "info" });
  expect((await sandbox.cli(["config", "check"])).stdout).toContain("the defaults apply");
});

it("names the file, the line, the key and the cause of each mistake", async () => {
  writeFileSync(path, '{\n  "android": { "enabeld": false },\n  "artifacts": { "maxAgeDays": "7" }\n}');
  const { exitCode, stderr } = await sandbox.cli(["config", "check"]);
  expect(exitCode).toBe(2);
  expect(stderr).toContain(`${path}:2:16: android.enabeld: unknown key. Did you mean "enabled"?`);
  expect(stderr).toContain(`${path}:3:18: artifacts.maxAgeDays: expected a number, found text.`);
});

it("says in plain words that a value is empty or out of range", async () => {
  writeFileSync(path, '{ "pool": { "warm": [{ "name": "", "count": 0 }] } }');
  const { stderr } = await sandbox.cli(["config", "check"]);
  expect(stderr).toContain("pool.warm[0].name: it is empty. Fill it in, or leave the key out.");
  expect(stderr).toContain("pool.warm[0].count: expected at least 1, found 0.");
});

it("does not call a named file that is missing valid", async () => {
  expect(await sandbox.cli(["config", "check", "other.json"])).toMatchObject({ exitCode: 1, stdout: "" });
});

it("publishes a schema in which every key is optional and no other is allowed", () => {
  const schema = JSON.parse(configSchemaText());
  expect(schema.required).toBeUndefined();
  expect(schema).toMatchObject({ additionalProperties: false, properties: { logLevel: { default: "info" } } });
});
