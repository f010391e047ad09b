import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { isMethodName, isPlainlyAName, mentionsIn, ownText } from "../../../client/advice/mentions.js";
import { Vocabulary } from "../../../client/cli/frame/advice.js";
import { commandTree } from "../../../client/cli/program.js";
import { jsonSchemaOf } from "../../../protocol/catalog.js";
import { methods, tools } from "../../../protocol/index.js";
import { startDaemon } from "../../rig/daemon.js";
import { root } from "../../rig/paths.js";

describe("a failure's advice, on the command line", () => {
  const LABEL = "Stop. Use swipeOn and lookFor; tapAt";
  const app = { appId: "dev.test.words", name: "Words", screens: { only: { elements: [{ button: LABEL }] } } };
  let daemon;
  beforeAll(async () => {
    daemon = await startDaemon({ virtual: 2, app });
  });
  afterAll(() => daemon.stop());
  const failureOf = async (...words) => (await daemon.cli([...words, "--device", "virtual-1"])).stderr;

  it("names commands and flags, and leaves the app's and the user's words alone", async () => {
    const said = await failureOf("tap", "it's listCrashes", "--wait", "0");
    expect(said).toContain("'it's listCrashes'");
    expect(said).toContain(`button: ${LABEL}.`);
    expect(said).toContain("`handset swipe` and --look-for");
    expect(await failureOf("terminate", "lookFor")).toMatch(/^error: lookFor is not installed/);
  });

  it.each([
    [["tap", "Stop", "--index", "-1"], /`handset tap`: --index: /],
    [["tap", "1", "2", "--index", "2"], /takes no --index/],
    [["swipe", "up", "--apex-pause", "3"], /--apex-pause and --return-speed need --boomerang\. Add --help[^{]*$/],
    [["logs", "--since", "1m", "--until", "5m"], /--since is later than --until/],
    [["terminate", "report"], /^error: report is not installed/],
    [["status"], /Did you mean .*`handset daemon status`.*\?/],
    [["tapOn", "Stop"], /Did you mean `handset tap`\?/],
    [["location", "move", "90"], /give --from\./],
    [["status-bar"], /--clear, or one or more of --time, --wifi-bars/],
    [["tap", "Nothing", "--timeout", "50ms"], /a longer --timeout|--look-for/],
  ])("of %j is %s", async (words, advice) => {
    expect(await failureOf(...words)).toMatch(advice);
  });

  it("names commands under `handset tool` too, but for the tool that was run", async () => {
    const { stderr } = await daemon.cli(["tool", "swipeOn", "--direction", "up"]);
    expect(stderr).toContain("--device or --session, or run `handset use`.");
    const missed = await failureOf("tool", "tapOn", '{"text":"listCrashes","searchUntil":{"duration":100}}');
    expect(missed).toMatch(/'listCrashes'.*`handset swipe` and --look-for/s);
    expect(await failureOf("tool", "swipeOn", '{"direction":"on"}')).toMatch(/for tool swipeOn: direction: /);
    expect(await failureOf("tool", "tapon")).toContain("Did you mean tapOn?");
  });

  it("is reworded in --json too, and never for `handset call`", async () => {
    const { stderr } = await daemon.cli(["snapshot", "--json"]);
    expect(JSON.parse(stderr).error).toContain("--device or --session, or run `handset use`");
    const called = await daemon.cli(["call", "tools/call", '{"name":"snapshot"}']);
    expect(called.stderr).toContain("deviceId or sessionUuid");
  });
});

describe("the advice in the daemon's source", () => {
  /** A plan's messages are in the plan's own words. The rest are for those who write a client. */
  const NOT_FOR_THE_CLI = /^(plans|history|tools\/plans|store|server\/request|drivers\/virtual\/app\/)|generated|_pb/;
  const sentences = readdirSync(join(root, "daemon"), { recursive: true })
    .filter((file) => file.endsWith(".ts") && !NOT_FOR_THE_CLI.test(file))
    .flatMap((file) => {
      const code = readFileSync(join(root, "daemon", file), "utf8").replace(/^\s*(\/\/|\/?\*).*$/gm, "");
      const literals = code.replace(/\$\{[^{}]*\}/g, "…").match(/"(?:[^"\\\n]|\\.)*"|`(?:[^`\\\n]|\\.)*`/g) ?? [];
      const texts = literals.map((literal) => literal.slice(1, -1).replaceAll("\\`", "`"));
      return texts.filter((text) => /\w+ \w+.* \w/.test(text) && !text.includes("${")).map((text) => ({ file, text }));
    });

  const fieldsOf = (schema) => Object.keys(jsonSchemaOf(schema).properties ?? {});
  const declared = Object.values({ ...tools, ...methods }).flatMap(({ input }) => fieldsOf(input));
  const names = new Set([...Object.keys(tools), ...declared, "timeoutMs", "idempotencyKey", "nextCursor"]);
  const namesIn = (text) =>
    mentionsIn(ownText(text))
      .map(({ name }) => name)
      .filter((name) => isPlainlyAName(name) && (names.has(name) || isMethodName(name)));

  it("can all be said in commands and flags", () => {
    const vocabulary = new Vocabulary(commandTree());
    const advice = sentences.filter(({ text }) => namesIn(text).length > 0);
    expect(advice.length).toBeGreaterThan(30);
    const unsaid = advice.flatMap(({ file, text }) =>
      namesIn(vocabulary.reword(text)).map((name) => `${file}: ${name}`),
    );
    expect(unsaid).toEqual([]);
  });

  it("names no method that does not exist", () => {
    const named = sentences.flatMap(({ text }) => namesIn(text).filter(isMethodName));
    expect(named.filter((name) => !Object.hasOwn(methods, name))).toEqual([]);
  });
});
