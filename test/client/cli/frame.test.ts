import { once } from "node:events";
import fc from "fast-check";
import { spawn as spawnOnTerminal } from "node-pty";
import { describe, expect, it } from "vitest";
import { safeLine, table, toJson, widthOf } from "../../../client/cli/frame/format.js";
import { commandTree, createProgram } from "../../../client/cli/program.js";
import { binPath, packageVersion } from "../../../host/installation/package.js";
import { scriptedDaemon, toolResult } from "../library/scripted-daemon.js";

const agreeable = () => scriptedDaemon((_request, { answer }) => answer(toolResult({ message: "done", apps: [] })));

describe("arguments", () => {
  it.each([
    [["tap", "Sign", "in"], "tapOn", { text: "Sign in" }],
    [["tap", "e12", "--report", "diff"], "tapOn", { ref: "e12", report: "diff" }],
    [["tap", "text=e12"], "tapOn", { text: "e12" }],
    [["tap", "7"], "tapOn", { text: "7" }],
    [["tap", "--text", "--json"], "tapOn", { text: "--json" }],
    [
      ["tap", "id=go", "--container", "e3", "--index", "0"],
      "tapOn",
      { elementId: "go", container: { ref: "e3" }, index: 0 },
    ],
    [["long-press", "10", "20.5"], "tapAt", { x: 10, y: 20.5, action: "longPress" }],
    [
      ["type", "007", "--field", "Code", "--field", "index=1"],
      "inputText",
      { text: "007", field: { text: "Code", index: 1 } },
    ],
    [["type", "--", "--device"], "inputText", { text: "--device" }],
    [["type", ""], "inputText", { text: "" }],
    [["swipe", "1", "2", "3", "4"], "swipeAt", { x1: 1, y1: 2, x2: 3, y2: 4 }],
    [
      ["--device", "emulator-5554", "swipe", "up", "--session", "s1"],
      "swipeOn",
      { direction: "up", deviceId: "emulator-5554", sessionUuid: "s1" },
    ],
    [
      ["launch", "a.b", "--arg", "-d", "--arg", "1", "--env", "A=x=y"],
      "launchApp",
      { appId: "a.b", args: ["-d", "1"], env: { A: "x=y" } },
    ],
    [["wait", "Inbox", "--timeout", "1.5"], "waitFor", { text: "Inbox", timeout: 1500 }],
    [["tool", "tapAt", '{"x":1,"y":2}', "--y", "3"], "tapAt", { x: 1, y: 3 }],
  ])("%j reach the daemon as they were meant", async (words, name, args) => {
    const daemon = await agreeable();
    expect(await daemon.cli(words)).toMatchObject({ exitCode: 0, stderr: "" });
    const calls = daemon.requests.filter(({ method }) => method !== "daemon/subscribe");
    expect(calls.map(({ params }) => params)).toEqual([{ name, arguments: args }]);
  });

  it.each([
    [["tpa"], "Did you mean tap?"],
    [["tap"], "Name one element"],
    [["tap", "1", "2", "--index", "1"], "takes no --index"],
    [["tap", "OK", "--index", "first"], "Expected a number"],
    [["swipe", "sideways"], "up, down, left or right"],
    [["rotate", "upside"], "portrait, landscape"],
    [["snapshot", "--timeout", "soon"], "Expected a duration"],
    [["call", "ide/ping", "{oops"], "Expected JSON"],
    [["call", "ide/ping", "[]"], "Expected a JSON object"],
    [["release"], "HANDSET_SESSION"],
    [["mcp", "--tools", "scren"], "screen"],
  ])("%j are refused before anything is sent", async (words, said) => {
    const daemon = await agreeable();
    expect(await daemon.cli(words)).toMatchObject({ exitCode: 2, stdout: "", stderr: expect.stringContaining(said) });
    expect(daemon.requests).toEqual([]);
  });

  it("take the session from the environment, and the envelope's fields from flags", async () => {
    const daemon = await agreeable();
    await daemon.cli(["home", "--timeout", "2m", "--idempotency-key", "k"], { env: { HANDSET_SESSION: "mine" } });
    expect(daemon.requests).toMatchObject([
      { method: "daemon/subscribe" },
      { timeoutMs: 120_000, idempotencyKey: "k", params: { arguments: { sessionUuid: "mine" } } },
    ]);
  });
});

describe("a failure", () => {
  it.each([
    ["element_not_found", 1],
    ["invalid_params", 2],
    ["no_device", 3],
    ["device_busy", 4],
    ["session_ended", 5],
    ["timeout", 6],
    ["unsupported", 7],
    ["shutting_down", 8],
    ["outcome_unknown", 9],
  ])("with code %s exits %i, and leaves stdout empty", async (code, exitCode) => {
    const daemon = await scriptedDaemon((_request, { refuse }) => refuse(code, "Saw \u001b[2J."));
    expect(await daemon.cli(["home"])).toMatchObject({ exitCode, stdout: "", stderr: "error: Saw \\u001b[2J." });
  });

  it("is JSON on stderr with --json, also when the command line is wrong", async () => {
    const daemon = await scriptedDaemon((_request, { refuse }) => refuse("device_busy", "Taken."));
    expect(JSON.parse((await daemon.cli(["home", "--json"])).stderr)).toEqual({
      success: false,
      code: "device_busy",
      error: "Taken.",
    });
    expect(JSON.parse((await daemon.cli(["home", "--hard", "--json"])).stderr)).toMatchObject({
      code: "invalid_params",
    });
  });
});

describe("output", () => {
  const large = { text: "é".repeat(3_000_000) };

  it("arrives whole through a pipe", async () => {
    const daemon = await scriptedDaemon((_request, { answer }) => answer(large));
    expect((await daemon.cli(["call", "large"])).stdout === JSON.stringify(large)).toBe(true);
  });

  it.each([[["call", "large"]], [["apps", "--stream"]], [["--help"]]])(
    "of %j ends quietly when its reader leaves",
    async (words) => {
      const daemon = await scriptedDaemon(({ id, method }, { answer }) =>
        answer(method === "large" ? large : toolResult({ apps: [{ appId: id }], nextCursor: id })),
      );
      const child = daemon.cli(words, { buffer: { stdout: false } });
      child.stdout.destroy();
      expect(await child).toMatchObject({ exitCode: 0, stderr: "" });
    },
  );

  it("shows progress on a terminal only, and erases it", async () => {
    const daemon = await scriptedDaemon(({ id }, { answer, notify }) => {
      notify("progress", { requestId: id, message: "Copying", done: 1, total: 2 });
      answer(toolResult({ message: "Installed" }));
    });
    expect(await daemon.cli(["install", "a.apk"])).toMatchObject({ stdout: "Installed", stderr: "" });

    let shown = "";
    const terminal = spawnOnTerminal(process.execPath, [binPath(), "install", "a.apk"], {
      env: daemon.env,
      name: "xterm",
    });
    terminal.onData((data) => {
      shown += data;
    });
    await expect.poll(() => shown).toContain("50% Copying\r\u001b[KInstalled");
  });

  it("never lets an app's text reach the terminal as a control", () =>
    fc.assert(
      fc.property(
        fc.string({
          unit: fc.oneof(
            fc.string({ unit: "binary", maxLength: 1 }),
            fc.constantFrom("\u001b", "\u009b", "\r", "\n", "\u202e"),
          ),
        }),
        (text) => {
          expect(safeLine(text) + toJson(text)).not.toMatch(/[\p{Cc}\u202e]/u);
          expect(JSON.parse(toJson(text))).toBe(text);
        },
      ),
    ));

  it("aligns columns that hold wide characters", () => {
    const lines = table(["設定", "👍🏽", "Cafe\u0301", "a\nb"], {
      name: (name) => name,
      empty: () => "",
      end: () => "END",
    }).split("\n");
    expect(lines.map(widthOf)).toEqual([9, 9, 9, 9, 9]);
  });
});

describe("a list", () => {
  /** Three pages of one app each. */
  const paged = (failAt?: string) =>
    scriptedDaemon(({ params }, { answer, refuse }) => {
      const { cursor = "0" } = params.arguments;
      if (cursor === failAt) return refuse("device_lost", "It was unplugged.");
      answer(toolResult({ apps: [{ appId: `app${cursor}` }], nextCursor: cursor === "2" ? null : `${+cursor + 1}` }));
    });

  it("gives one page, and says how to go on", async () => {
    const daemon = await paged();
    const { stdout, stderr } = await daemon.cli(["apps", "--limit", "1", "--next", "1"]);
    expect([stdout, stderr]).toEqual(["ID\napp1", expect.stringContaining("--next 2")]);
    expect(daemon.requests[0].params.arguments).toEqual({ limit: 1, cursor: "1" });
  });

  it("gives every page, as one list or as lines", async () => {
    const daemon = await paged();
    const apps = [{ appId: "app0" }, { appId: "app1" }, { appId: "app2" }];
    expect(JSON.parse((await daemon.cli(["apps", "--paginate", "--json"])).stdout)).toEqual({ success: true, apps });
    expect((await daemon.cli(["apps", "--stream"], { lines: true })).stdout.map((line) => JSON.parse(line))).toEqual(
      apps,
    );
  });

  it("prints what it had when a page fails", async () => {
    const { stdout, stderr, exitCode } = await (await paged("2")).cli(["apps", "--paginate"]);
    expect({ stdout, exitCode }).toEqual({ stdout: "ID\napp0\napp1", exitCode: 3 });
    expect(stderr).toBe("To resume: --next 2\nerror: Page 3 failed: It was unplugged.");
  });
});

it("cancels the call on Ctrl-C", async () => {
  let refuseCall;
  const daemon = await scriptedDaemon(({ method }, { refuse }) => {
    if (method === "daemon/cancel") return refuseCall("cancelled", "Cancelled.");
    refuseCall = refuse;
    child.kill("SIGINT");
  });
  const child = daemon.cli(["home"]);
  expect(await once(child, "exit")).toEqual([130, null]);
  expect(daemon.requests[1]).toMatchObject({ method: "daemon/cancel", params: { requestId: daemon.requests[0].id } });
});

describe("the command tree", () => {
  const descendants = (command) => command.commands.flatMap((child) => [child, ...descendants(child)]);
  const tree = commandTree();

  it("describes every command, and shows examples of those at the top", () => {
    const bare = descendants(tree).filter(
      (command) =>
        !command.description() ||
        (command.parent === tree && command.commands.length === 0 && command.examples.length === 0),
    );
    expect(bare.map((command) => command.name())).toEqual([]);
  });

  it("lists every command by what it does, in the imperative", () => {
    const summaries = descendants(tree).map((command) => command.summary() || command.description());
    expect(summaries.filter((summary) => /^(?:An?|The|\w+[^s\W]s)\b/.test(summary))).toEqual([]);
  });

  it("has no flag that a global one would swallow", () => {
    const globals = tree.options.map(({ long }) => long);
    expect(descendants(tree).flatMap(({ options }) => options.filter(({ long }) => globals.includes(long)))).toEqual(
      [],
    );
  });

  it("gives a command that is run all the flags that it is described with", () => {
    const flagsOf = (program, name) =>
      program.commands
        .find((found) => found.name() === name)
        .complete()
        .options.map(({ flags }) => flags);
    for (const name of tree.commands.map((command) => command.name())) {
      expect(
        flagsOf(
          createProgram(async () => {}, name),
          name,
        ),
        name,
      ).toEqual(flagsOf(tree, name));
    }
  });

  it("gives help and the version without a daemon", async () => {
    const daemon = await agreeable();
    expect((await daemon.cli(["--help"])).stdout).toMatch(/Screen and input:\n {2}snapshot +Print/);
    expect((await daemon.cli(["help", "tap"])).stdout).toMatch(/--container.*Examples:\n {2}handset tap/s);
    expect((await daemon.cli(["tool", "tapAt", "--help"])).stdout).toContain("--x <number>");
    expect((await daemon.cli(["--version"])).stdout).toBe(packageVersion());
    expect(daemon.requests).toEqual([]);
  });

  it("loads no package on the way to the socket", async () => {
    const daemon = await agreeable();
    const { exitCode, stderr } = await daemon.cli(["tap", "OK"], { env: { NODE_DEBUG: "module,esm" } });
    expect(exitCode).toBe(0);
    expect(stderr).toContain(binPath());
    expect(stderr.match(/node_modules\/[\w@]\S*\.[cm]?js\b/g)).toBeNull();
  });
});
