// biome-ignore-all lint/suspicious/noTemplateCurlyInString: workflow files write variables this way
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, it } from "vitest";
import { makeSandbox } from "../../../rig/sandbox.js";
import { lanesIn, main } from "./lanes.js";

const sandbox = makeSandbox();
const { command } = lanesIn(sandbox);
afterAll(() => sandbox.remove());

const validate = (file) => command(file, ["validate"]);

it("lists public workflows by name, and private ones with --all", async () => {
  const file = main(["a", "b"], { description: "Ship" }, { helper: { private: true, steps: ["c"] } });
  expect((await command(file, ["list"])).report).toEqual([{ name: "main", description: "Ship", step_count: 2 }]);
  expect((await command(file, ["list", "--all"])).report[0]).toEqual({ name: "helper", private: true, step_count: 1 });
});

it("reads .handset/workflow.json as it is saved on Windows, and points at asc's file when there is none", async () => {
  const text = '\uFEFF// lanes\r\n{"workflows": {"a": {"steps": ["echo é",],},}} /* end */\r\n';
  mkdirSync(join(sandbox.folder, ".asc"));
  writeFileSync(join(sandbox.folder, ".asc/workflow.json"), text);
  expect((await sandbox.cli(["workflow", "list"])).stderr).toContain("add --file .asc/workflow.json");
  mkdirSync(join(sandbox.folder, ".handset"));
  writeFileSync(join(sandbox.folder, ".handset/workflow.json"), Buffer.from(text, "utf16le"));
  expect(await sandbox.cli(["workflow", "validate"])).toMatchObject({
    exitCode: 0,
    stdout: '{"valid":true,"errors":[]}',
  });
  expect((await sandbox.cli(["workflow", "run", "a"])).stderr).toBe("é");
});

it("finds every mistake of meaning at once, each with its step", async () => {
  const cases = [
    [{ workflow: "mian" }, "workflow_not_found"],
    [{ name: "idle" }, "step_no_action"],
    [" ", "step_empty_run"],
    [{ run: "a", workflow: "other" }, "step_run_and_workflow"],
    [{ run: "a", tool: "snapshot" }, "step_conflict"],
    [{ run: "a", with: { A: "b" } }, "step_with_on_run"],
    [{ run: "a", args: {} }, "step_args_without_tool"],
    [{ run: "a", if: "$A == b && $C == d" }, "invalid_condition"],
    [{ tool: "tapon" }, "tool_not_found"],
    [{ tool: "tapAt", args: { x: "$X" } }, "invalid_tool_args"],
    [{ tool: "tapAt", args: { x: 1, y: 1, z: 1 } }, "invalid_tool_args"],
    [{ name: "a", workflow: "other", outputs: { A: "$.a" } }, "step_outputs_on_workflow"],
    [{ run: "a", outputs: { A: "$.a" } }, "step_outputs_require_name"],
    [{ name: "b", run: "a", outputs: { "1": "$.a" } }, "invalid_output_name"],
    [{ name: "c", run: "a", outputs: { A: "a" } }, "invalid_output_expr"],
    [{ name: "c", run: "a", outputs: { A: "$.a" } }, "duplicate_output_producer_name"],
    ["echo ${steps.c.B}", "output_not_found"],
  ];
  const others = { other: { steps: ["a"] }, "2nd": { steps: [], device: { platform: "web" } } };
  const { exitCode, report } = await validate(
    main(
      cases.map(([step]) => step),
      {},
      others,
    ),
  );
  expect([exitCode, report.valid]).toEqual([1, false]);
  expect(report.errors.map(({ workflow, step, code }) => [workflow, step, code])).toEqual([
    ...cases.map(([, code], index) => ["main", index + 1, code]),
    ...["invalid_workflow_name", "empty_steps", "invalid_device"].map((code) => ["2nd", undefined, code]),
  ]);
  expect(report.errors[0].message).toMatch(
    /json:6:11: workflows\.main\.steps\[0\]\.workflow: .*Did you mean "main"\?$/,
  );
});

it("names each cycle once, and takes a diamond for none", async () => {
  const calls = (...names) => ({ steps: names.map((workflow) => ({ workflow })) });
  const leaf = { steps: [{ name: "out", run: "a", outputs: { A: "$.a" } }] };
  const workflows = { a: calls("b"), b: calls("c"), c: calls("a"), me: calls("me"), top: calls("l", "r") };
  const { report } = await validate({
    workflows: { ...workflows, l: calls("leaf"), r: calls("leaf"), leaf, alone: leaf },
  });
  expect(report.errors).toMatchObject([
    { code: "cyclic_reference", message: expect.stringContaining("a -> b -> c -> a") },
    { code: "cyclic_reference", message: expect.stringContaining("me -> me") },
  ]);
});

it.each([
  ["no workflows", {}, "at least one workflow"],
  ["a misspelt key", { befor_all: "a", ...main(["a"]) }, 'befor_all: unknown key. Did you mean "before_all"?'],
  ["a misspelt key in a step", main([{ rnu: "a" }]), 'steps[0].rnu: unknown key. Did you mean "run"?'],
  ["a null step", main([null]), "steps[0]: expected text, or an object."],
  ["a list as a variable", { env: { A: [] }, ...main(["a"]) }, "env.A: expected text, found a list."],
  ["broken JSON", Buffer.from('{\n"a" 1}'), ":2:5: a colon is expected"],
  ["a legacy code page", Buffer.from('{"a": "é"}', "latin1"), "code page"],
])("reports %s in the same document", async (_, file, message) => {
  expect(await validate(file)).toMatchObject({
    exitCode: 1,
    report: { valid: false, errors: [{ message: expect.stringContaining(message) }] },
  });
});
