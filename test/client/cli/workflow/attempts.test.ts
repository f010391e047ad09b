// biome-ignore-all lint/suspicious/noTemplateCurlyInString: workflow files write variables this way
import { existsSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, it } from "vitest";
import { startDaemon } from "../../../rig/daemon.js";
import { lanesIn, main } from "./lanes.js";

const daemon = await startDaemon({ virtual: 1 });
const { run, start, command } = lanesIn(daemon);
afterAll(() => daemon.stop());

const retry = { max_attempts: 3, delay: "1ms" };
const statuses = ({ attempts }) => attempts.map(({ status }) => status);

describe("retry and timeout", () => {
  it("repeat a step until it passes, and keep only that attempt's outputs", async () => {
    const flaky = `echo >> tries; n=$(wc -l < tries); echo "{\\"n\\":$n}"; [ $n -eq 3 ]`;
    const { report, stderr } = await run(
      main([{ name: "a", run: flaky, retry, timeout: "1m30s", outputs: { N: "$.n" } }]),
    );
    expect([report.status, report.outputs]).toEqual(["ok", { a: { N: "3" } }]);
    expect(statuses(report.steps[0])).toEqual(["error", "error", "ok"]);
    expect(stderr).toContain("step a: attempt 1/3 failed (exit status 1); retrying in 1ms");
  });

  it("end each attempt that overruns, and run the error hook once", async () => {
    const steps = [{ run: "sleep 600", retry: { ...retry, max_attempts: 2 }, timeout: "25ms" }];
    const { exitCode, report, stderr } = await run({ error: "echo oops", ...main(steps) });
    expect(report.steps[0]).toMatchObject({ failure_reason: "timeout", error: "step timed out after 25ms" });
    expect([exitCode, statuses(report.steps[0]), stderr.match(/oops/g)]).toEqual([6, ["timeout", "timeout"], ["oops"]]);
  });

  it("do not repeat a command that passed and printed the wrong thing", async () => {
    const { report } = await run(main([{ name: "a", run: "echo {}", retry, outputs: { N: "$.n" } }]));
    expect([report.status, report.steps[0].attempts.length]).toEqual(["error", 1]);
  });

  it("stop at Ctrl-C during the delay", async () => {
    const { child, result } = start(main([{ run: "false", retry: { ...retry, delay: "24h" } }]), ["run", "main"]);
    child.stderr.once("data", () => child.kill("SIGINT"));
    expect(await result).toMatchObject({ exitCode: 130, report: { steps: [{ error: "interrupted" }] } });
  });

  it("go for a tool's step too", async () => {
    const step = { tool: "waitFor", args: { text: "Nowhere", timeout: 60_000 }, retry, timeout: "50ms" };
    expect(statuses((await run(main([step]))).report.steps[0])).toEqual(["timeout", "timeout", "timeout"]);
  });

  it("are checked by validate, with asc's codes", async () => {
    const steps = [
      { run: "true", retry: { max_attempts: 1, delay: "1s" } },
      { run: "true", retry: { max_attempts: 101, delay: "24h1s" } },
      { run: "true", retry: { max_attempts: 2 }, timeout: "30" },
      { workflow: "other", retry, timeout: "1s" },
    ];
    const { report } = await command(main(steps, {}, { other: { steps: ["true"] } }), ["validate"]);
    expect(report.errors.map(({ step, code }) => `${step} ${code}`).sort()).toEqual([
      "1 invalid_retry_max_attempts",
      "2 invalid_retry_delay",
      "2 invalid_retry_max_attempts",
      "3 invalid_retry_delay",
      "3 invalid_step_timeout",
      "4 step_retry_on_workflow",
      "4 step_timeout_on_workflow",
    ]);
  });
});

describe("an output in a command", () => {
  const VALUE = `1.2 'b' "c" $(touch ran) \`touch ran\` \\\nEOF\n*`;
  const producer = { name: "a", run: 'printf %s "$JSON"', outputs: { V: "$.v", N: "$.n" } };
  const env = { JSON: JSON.stringify({ v: VALUE, n: 20 }) };
  const CASES = [
    ["cat <<EOF\nit's ${steps.a.V}\nEOF", `it's ${VALUE}\n`],
    ['cat <<-EOF\n\t"${steps.a.V}"\n\tEOF\nprintf %s ${steps.a.V}', `"${VALUE}"\n${VALUE}`],
    ["cat <<'E F'\n$HOME `x` \\ ${steps.a.V}\nE F\nprintf %s ${steps.a.V}", `$HOME \`x\` \\ ${VALUE}\n${VALUE}`],
    ["cat <<A; cat <<\\B # it's\n${steps.a.V}\nA\n$x ${steps.a.V}\nB", `${VALUE}\n$x ${VALUE}\n`],
    ["cat <<EOF\nit's\nEOF\nprintf %s ${steps.a.V}", `it's\n${VALUE}`],
    ["cat <<EOF\n$(printf %s ${steps.a.V})\nEOF", `${VALUE}\n`],
    ["cat <<< ${steps.a.V}", `${VALUE}\n`],
    ['printf %s "`printf %s ${steps.a.V}`"', VALUE],
    ["printf %s $'it\\'s ${steps.a.V}\\t'", `it's ${VALUE}\t`],
    ["printf %s $(( (1 << 1) + ${steps.a.N} )) ${steps.a.V}", `22${VALUE}`],
  ];

  it("is its value and nothing else, wherever it stands", async () => {
    const steps = CASES.flatMap(([script]) => ["printf '<next>'", script]);
    const { report, stderr } = await run(main([producer, ...steps, "printf '<next>'"], { env }));
    expect(report.error).toBeUndefined();
    expect(stderr.split("<next>").slice(1, -1)).toEqual(CASES.map(([, printed]) => printed));
    expect(existsSync(join(daemon.folder, "ran"))).toBe(false);
  });

  it("is refused in arithmetic unless it is a number", async () => {
    const { report } = await run(main([producer, "echo $(( ${steps.a.V} ))"], { env }));
    expect(report.error).toContain("is not a whole number");
  });
});
