// biome-ignore-all lint/suspicious/noTemplateCurlyInString: workflow files write variables this way
import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, it } from "vitest";
import { listProcesses } from "../../../../host/processes/list.js";
import { makeSandbox } from "../../../rig/sandbox.js";
import { lanesIn, main } from "./lanes.js";

const sandbox = makeSandbox();
const { run, start, command } = lanesIn(sandbox);
const inSandbox = (name) => join(sandbox.folder, name);
afterAll(() => sandbox.remove());

const HOOKS = { before_all: "echo before", after_all: "echo after", error: "echo oops" };
const HOSTILE = `a  b'"; touch ran; $(touch ran) \`touch ran\` * $HOME \\ $&\né`;
const duration_ms = expect.any(Number);
const statuses = ({ steps }) => steps.map(({ status }) => status);

describe("the report", () => {
  it("is all that stdout holds, while the steps write to stderr, and needs no daemon", async () => {
    const steps = ["echo one", { name: "second", run: "echo two >&2" }];
    const { exitCode, stdout, stderr, report } = await run({ ...HOOKS, ...main(steps) });
    expect([exitCode, stdout.includes("\n"), stderr]).toEqual([0, false, "before\none\ntwo\nafter"]);
    expect(report).toEqual({
      workflow: "main",
      status: "ok",
      hooks: {
        before_all: { command: "echo before", status: "ok", duration_ms },
        after_all: { command: "echo after", status: "ok", duration_ms },
      },
      steps: [
        { index: 1, command: "echo one", status: "ok", duration_ms },
        { index: 2, name: "second", command: "echo two >&2", status: "ok", duration_ms },
      ],
      duration_ms,
    });
    expect(existsSync(sandbox.socketPath)).toBe(false);
  });

  it("stops at a failed step, runs the error hook and not after_all", async () => {
    const { exitCode, report } = await run({ ...HOOKS, ...main(["true", { name: "bad", run: "exit 3" }, "true"]) });
    expect(exitCode).toBe(1);
    expect(report).toMatchObject({
      status: "error",
      error: "Step 2 (bad) of main failed: exit status 3",
      failed_step: "bad",
    });
    expect([statuses(report), Object.keys(report.hooks)]).toEqual([
      ["ok", "error"],
      ["before_all", "error"],
    ]);
  });

  it.each([
    ["before_all", []],
    ["after_all", ["ok"]],
  ])("runs the error hook when %s fails, and keeps the first failure", async (hook, steps) => {
    const { report } = await run({ [hook]: "exit 4", error: "exit 5", ...main(["true"]) });
    expect(report.error).toBe(`The ${hook} hook failed: exit status 4`);
    expect(report.hooks).toMatchObject({ [hook]: { status: "error" }, error: { error: "exit status 5" } });
    expect(statuses(report)).toEqual(steps);
  });

  it.each([
    ["an unknown workflow", main(["true"]), ["mian"], 'Did you mean "main"?'],
    ["a private workflow", main(["true"], { private: true }), ["main"], "is private"],
    ["a word that is no parameter", main(["true"]), ["main", "=x"], "Write KEY:VALUE"],
    ["an invalid file", main(["touch ran", { workflow: "gone" }]), ["main"], 'there is no workflow "gone"'],
    ["a missing file", "none.json", ["main"], "does not exist"],
  ])("is printed for %s too, and nothing runs", async (_, file, args, message) => {
    const { exitCode, report } = await command(file, ["run", ...args]);
    expect(exitCode).not.toBe(0);
    expect(report).toMatchObject({ status: "error", error: expect.stringContaining(message), steps: [], hooks: {} });
    expect(existsSync(inSandbox("ran"))).toBe(false);
  });

  it("is indented with --pretty", async () => {
    expect((await run(main(["true"]), ["--pretty"])).stdout).toContain('{\n  "workflow": "main",\n');
  });
});

describe("variables", () => {
  it("split at the first separator, and the last repeat wins, among flags and in any form", async () => {
    const words = [
      "A:x=1",
      "B=http://h:1",
      "--pretty",
      "C:1",
      "--with",
      "C=2",
      "--with=D=1",
      "D:2",
      "E:",
      "--with",
      "F=a:b",
    ];
    const { stderr } = await run(main(['echo "$A $B $C $D [${E-unset}] $F"']), words);
    expect(stderr).toBe("x=1 http://h:1 2 2 [] a:b");
  });

  it("rise from the process to the file, the workflow and the parameters, for hooks too", async () => {
    const echo = "echo $A $B $C $D";
    const file = {
      env: { B: "file", C: "file", D: "file" },
      before_all: echo,
      ...main([echo], { env: { C: "own", D: "own" } }),
    };
    const { stderr } = await run(file, ["D:param"], { A: "process", B: "process", C: "process", D: "process" });
    expect(stderr).toBe("process file own param\nprocess file own param");
  });

  it("rise in a called workflow from its own env to the caller's and with, and do not leak back", async () => {
    const called = { private: true, env: { A: "own", B: "own", C: "own" }, steps: ["echo $A $B $C"] };
    const steps = [{ workflow: "called", with: { C: "with" } }, "echo $A $C"];
    const { stderr, report } = await run(main(steps, { env: { B: "caller", C: "caller" } }, { called }), [], {
      A: "process",
    });
    expect(stderr).toBe("own caller with\nprocess caller");
    expect(report.steps).toMatchObject([{ index: 1, parent_workflow: "called" }, { index: 2 }]);
  });

  it("reach commands through the environment only", async () => {
    const steps = ['printf %s "$V" > value', { if: "$V == x", run: "true" }, { if: "V", run: "true" }];
    const { report } = await run(main(steps), [`V:${HOSTILE}`, "BASH_ENV:$(touch ran)"]);
    expect(statuses(report)).toEqual(["ok", "skipped", "ok"]);
    expect([readFileSync(inSandbox("value"), "utf8"), existsSync(inSandbox("ran"))]).toEqual([HOSTILE, false]);
  });

  it("keep the spelling of a number, and take null for absence", async () => {
    const file =
      '{"env": {"V": 1.10, "B": true}, "error": null, "workflows": {"main": {"env": null, "steps": ["echo $V $B"]}}}';
    expect((await run(Buffer.from(file))).stderr).toBe("1.10 true");
  });
});

describe("if", () => {
  const decide = async (conditions, env) =>
    statuses((await run(main(conditions.map((text) => ({ if: text, run: ":" }))), [], env)).report);

  it("takes a bare name for true unless it is unset, empty or a word for no", async () => {
    const falses = ["", "0", "false", "FALSE", "No", "n", "OFF"];
    const values = [...falses, "1", "yes", "build-42", "nope"];
    const env = Object.fromEntries(values.map((value, index) => [`V${index}`, value]));
    expect(await decide([...Object.keys(env), "UNSET", "constructor", "$UNSET"], env)).toEqual([
      ...values.map((value) => (falses.includes(value) ? "skipped" : "ok")),
      ...["skipped", "skipped", "skipped"],
    ]);
  });

  it("compares, and otherwise asks the shell", async () => {
    const cases = {
      "$A == b": true,
      "$A==B": false,
      "$A != b": false,
      "${A} != c": true,
      '"$NAME" == "iPhone 17"': true,
      "$NAME == iPhone 17": true,
      "$A == $SAME": true,
      "$A == '$SAME'": false,
      '$UNSET == ""': true,
      'test "$A" = b': true,
      '[ "$A" = b ] && [ -f none ]': false,
      "false | cat": false,
      true: true,
    };
    expect(await decide(Object.keys(cases), { A: "b", SAME: "b", NAME: "iPhone 17" })).toEqual(
      Object.values(cases).map((holds) => (holds ? "ok" : "skipped")),
    );
  });
});

describe("commands", () => {
  it("fail when any part of a pipeline does", async () => {
    expect((await run(main(["false | cat"]))).report.status).toBe("error");
  });

  it("run under sh where there is no bash", async () => {
    mkdirSync(inSandbox("only-sh"));
    symlinkSync("/bin/sh", inSandbox("only-sh/sh"));
    const { stderr } = await run(main(['echo "$0"']), [], { PATH: inSandbox("only-sh") });
    expect(stderr).toBe(inSandbox("only-sh/sh"));
  });

  it("say which signal ended them", async () => {
    expect((await run(main(["kill -KILL $$"]))).report.steps[0].error).toBe("killed by SIGKILL");
  });

  it("nest 16 calls deep and no deeper", async () => {
    const chain = Array.from({ length: 18 }, (_, n) => [
      `w${n}`,
      { steps: [n < 17 ? { workflow: `w${n + 1}` } : "true"] },
    ]);
    const file = { workflows: Object.fromEntries(chain) };
    expect((await command(file, ["run", "w1"])).report.status).toBe("ok");
    expect((await command(file, ["run", "w0"])).report.error).toContain("max call depth is 16");
    expect((await command(file, ["validate"])).report.errors).toMatchObject([{ code: "call_too_deep" }]);
  });
});

describe("outputs", () => {
  const produce = { name: "build", run: 'printf %s "$JSON"', outputs: { ID: "$.data.id", N: "$.n", ALL: "$.list" } };
  const JSON_TEXT = `{"data": {"id": ${JSON.stringify(HOSTILE)}}, "n": 12345678901234567890, "list": [1]}`;

  it("carry a value whole to later steps, in any kind of quotes", async () => {
    const uses = [
      "${steps.build.ID}",
      '"${steps.build.ID}"',
      "'${steps.build.ID}'",
      '"$(printf %s ${steps.build.ID})"',
    ];
    const steps = [
      produce,
      `# it's a comment\nprintf '%s|' ${uses.join(" ")} > used`,
      { workflow: "called", with: { V: "${steps.build.N} $KEPT" }, if: "${steps.build.ALL} == [1]" },
    ];
    const { report } = await run(main(steps, {}, { called: { steps: ['printf %s "$V" >> used'] } }), [], {
      JSON: JSON_TEXT,
    });
    expect(report.outputs).toEqual({ build: { ID: HOSTILE, N: "12345678901234567890", ALL: "[1]" } });
    expect(readFileSync(inSandbox("used"), "utf8")).toBe(`${`${HOSTILE}|`.repeat(4)}12345678901234567890 $KEPT`);
    expect(existsSync(inSandbox("ran"))).toBe(false);
  });

  it.each([
    ["text", [produce], "must print JSON"],
    ["{}", [produce], "nothing at $.data.id"],
    ["", [{ ...produce, if: "NEVER" }, "echo ${steps.build.ID}"], "${steps.build.ID} has no value"],
  ])("fail their step when the command printed %j", async (printed, steps, message) => {
    expect((await run(main(steps), [], { JSON: printed })).report.error).toContain(message);
  });
});

it("--dry-run runs nothing, not even a condition, and prints commands unexpanded", async () => {
  const steps = [
    "touch ran $SECRET",
    { if: "touch ran", run: "touch ran" },
    { if: "NEVER", run: "touch ran" },
    { tool: "inputText", args: { text: "$SECRET" } },
    { workflow: "called", with: { V: "${steps.a.B}" } },
  ];
  const file = { before_all: "touch ran", ...main(steps, { device: {} }, { called: { steps: ["touch ran"] } }) };
  const { exitCode, stdout, stderr, report } = await run(file, ["SECRET:hunter2", "--dry-run"]);
  expect([exitCode, report.hooks.before_all.status]).toEqual([0, "dry-run"]);
  expect(statuses(report)).toEqual(["dry-run", "dry-run", "skipped", "dry-run", "dry-run"]);
  expect(stderr).toContain("[dry-run] step 1: touch ran $SECRET");
  expect(stdout + stderr).not.toContain("hunter2");
  expect([existsSync(inSandbox("ran")), existsSync(sandbox.socketPath)]).toEqual([false, false]);
});

it.each([1, 2])("Ctrl-C, pressed %i times, ends the command's whole tree", async (presses) => {
  const pids = inSandbox(`pids-${presses}`);
  writeFileSync(pids, "");
  // One child in the background, one in a group of its own, and one that ignores being asked.
  const tree =
    'sleep 600 & echo $! >> "$PIDS"; set -m; sleep 600 & echo $! >> "$PIDS"; set +m; ' +
    `sh -c 'trap "" TERM; echo $$ >> "$PIDS"; exec sleep 600' & wait`;
  const file = { error: "echo oops", ...main([tree, "touch ran"]) };
  const { child, result } = start(file, ["run", "main"], { PIDS: pids });
  const started = () => readFileSync(pids, "utf8").split("\n").filter(Boolean).map(Number);
  const alive = async () => (await listProcesses()).filter(({ pid }) => started().includes(pid));
  await expect.poll(started).toHaveLength(3);
  child.kill("SIGINT");
  if (presses === 1) {
    const { report } = await result;
    expect(report).toMatchObject({
      status: "error",
      steps: [{ error: "interrupted" }],
      hooks: { error: { status: "ok" } },
    });
  } else {
    result.catch(() => {});
    await expect.poll(async () => (await alive()).length).toBeLessThan(3);
    child.kill("SIGINT");
  }
  expect(await child).toMatchObject({ failed: true });
  await expect.poll(alive).toEqual([]);
  expect(existsSync(inSandbox("ran"))).toBe(false);
});
