import { Argument, type Command, InvalidArgumentError } from "commander";
import { builtInTools } from "../../../host/installation/catalog.js";
import { isRecord } from "../../../protocol/envelope.js";
import { HandsetError } from "../../../protocol/errors.js";
import type { Topic } from "../../../protocol/events.js";
import type { ListedTool } from "../../../protocol/methods/mcp.js";
import { findBuiltInTool } from "../../library/catalog.js";
import { unwrapResult } from "../../library/results.js";
import type { SubscribeOptions } from "../../library/subscription.js";
import { action } from "../frame/action.js";
import type { Cli } from "../frame/cli.js";
import { command, LazyCommand } from "../frame/command.js";
import { EXIT, usageError } from "../frame/exit.js";
import { addToolFlags } from "../frame/flags.js";
import { fields, formatBytes, formatDuration, safeLine, table, toJson } from "../frame/format.js";
import { readStdin } from "../frame/input.js";
import { firstSentence } from "../frame/tool-command.js";
import { parseCount, parseJsonObject } from "../frame/values.js";

/** Progress is left out: it only reaches the connection that made the request. */
const TOPICS = ["device", "lease", "call", "log", "location", "video", "backup", "catalog"] as const satisfies Topic[];
const USUAL_TOPICS: Topic[] = ["device", "lease", "call"];

/** Commands that reach any method, tool or topic, whether or not it has a command of its own. */
export function addProtocolCommands(program: Command): void {
  command(program, "call <method> [json]", "Call a method of the daemon, and print its result as JSON", [
    "handset call daemon/availableDevices",
    `handset call daemon/sessionInfo '{"sessionId":"nightly-ios"}'`,
    "handset call tools/call - < request.json",
  ]).action(
    action(async (cli, method: string, json: string | undefined) => {
      const result = await cli.client.call(method, await readObject(cli, json), {
        ...cli.callOptions,
        idempotencyKey: cli.options.idempotencyKey,
      });
      await cli.printJson(result);
      if (isRecord(result) && result.isError === true) process.exitCode = EXIT.failed;
    }),
  );

  const tool = command(program, "tool [name] [arguments...]", "Run any tool, and print its result as JSON", [
    `handset tool tapOn '{"text":"Sign in"}'`,
    'handset tool tapOn --text "Sign in"',
    "handset tool tapOn --help",
  ]);
  // The flags, --help among them, are the tool's, and known only once it is named.
  tool.helpOption(false).allowUnknownOption().action(action(runTool));
  tool.defer(() => {
    const [name] = tool.registeredArguments;
    if (name)
      tool.suggestions.set(
        name,
        builtInTools().map((listed) => listed.name),
      );
  });

  command(program, "tools [group]", "List the tools, with those of mounted servers", [
    "handset tools",
    "handset tools input --json  # with their schemas",
  ])
    .runs("tools/list")
    .action(action(listTools));

  const events = command(program, "events", "Print the daemon's events as they happen", [
    "handset events",
    "handset events lease --json",
    "handset events log --device emulator-5554 --level warn",
  ]);
  events.defer(() =>
    events
      .addArgument(new Argument("[topics...]", `${USUAL_TOPICS.join(", ")} by default`).choices(TOPICS))
      .option("--count <number>", "stop after this many events", parseCount)
      .option("--app-id <id>", "for log: only this app's entries")
      .option("--level <level>", "for log: the least severe level")
      .option("--text <text>", "for log: only entries that contain this")
      .action(action(followEvents)),
  );

  command(program, "metrics", "Print the daemon's counts and timings", ["handset metrics"]).action(
    action(printMetrics),
  );
}

/** A JSON object from the command line, or from stdin for `-`. */
async function readObject(cli: Cli, json: string | undefined): Promise<Record<string, unknown>> {
  if (json === undefined) return {};
  try {
    return parseJsonObject(json === "-" ? await readStdin(cli.signal) : json);
  } catch (error) {
    throw error instanceof InvalidArgumentError ? usageError(`The arguments cannot be read. ${error.message}`) : error;
  }
}

async function findTool(cli: Cli, name: string): Promise<ListedTool> {
  const builtIn = findBuiltInTool(name);
  if (builtIn) return builtIn;
  const { tools } = await cli.request("tools/list");
  const found = tools.find((tool) => tool.name === name);
  if (found) return found;
  const alike = tools.filter((tool) => tool.name.toLowerCase().includes(name.toLowerCase())).slice(0, 5);
  const hint = alike.length > 0 ? ` Did you mean ${alike.map((tool) => tool.name).join(", ")}?` : "";
  throw new HandsetError("unknown_tool", `Unknown tool: ${name}.${hint} \`handset tools\` lists them.`);
}

async function runTool(cli: Cli, name: string | undefined, words: string[], _options: object, self: Command) {
  if (name === undefined || name === "--help" || name === "-h") self.help({ error: name === undefined });
  const tool = await findTool(cli, name as string);
  const parser = new LazyCommand(`handset tool ${tool.name}`)
    .description(safeLine(tool.description ?? ""))
    .argument("[json]", "the arguments as a JSON object, or - to read one from stdin")
    .copyInheritedSettings(self)
    .helpOption("-h, --help");
  const readFlags = addToolFlags(parser, tool);
  parser.parse(words, { from: "user" });
  const args = { ...(await readObject(cli, parser.args[0])), ...readFlags() };
  await cli.printJson(unwrapResult(tool.name, await cli.callTool(tool.name, args)));
}

function groupOf(tool: ListedTool): string {
  return findBuiltInTool(tool.name) ? String(tool._meta?.group) : "mounted";
}

async function listTools(cli: Cli, group: string | undefined): Promise<void> {
  const { tools: all } = await cli.request("tools/list");
  const tools = all.filter((tool) => group === undefined || groupOf(tool) === group);
  if (tools.length === 0) {
    throw usageError(`No tool is in the group ${group}. The groups are ${[...new Set(all.map(groupOf))].join(", ")}.`);
  }
  await cli.print({ tools }, () =>
    table(tools, {
      tool: (tool) => tool.name,
      group: groupOf,
      effect: ({ annotations }) =>
        annotations?.readOnlyHint ? "reads" : annotations?.destructiveHint ? "destroys" : "changes",
      description: (tool) => firstSentence(tool.description ?? ""),
    }),
  );
}

async function followEvents(cli: Cli, topics: Topic[], { count, ...filter }: SubscribeOptions & { count?: number }) {
  const { deviceId, sessionUuid: sessionId } = cli.target;
  const { timeout } = cli.options;
  const wanted = topics.length > 0 ? topics : USUAL_TOPICS;
  const events = await cli.client.subscribe(wanted, { ...filter, deviceId, sessionId, signal: cli.signal });
  const timer = timeout && setTimeout(() => events.close(), timeout).unref();
  let seen = 0;
  try {
    for await (const event of events) {
      await cli.write(`${cli.json ? toJson(event) : describeEvent(event)}\n`);
      if (event.topic !== "missed" && ++seen === count) return;
    }
  } finally {
    clearTimeout(timer);
  }
  if (count !== undefined && !cli.signal.aborted) {
    throw new HandsetError("timeout", `Only ${seen} of ${count} events came before the timeout.`);
  }
}

function describeEvent({ topic, ...event }: { topic: string }): string {
  const parts = Object.entries(event).map(([name, value]) => {
    const isWord = typeof value === "string" && /^[\w.:/-]+$/.test(value);
    return `${name}=${isWord ? value : toJson(value)}`;
  });
  return `${new Date().toTimeString().slice(0, 8)} ${topic} ${parts.join(" ")}`;
}

async function printMetrics(cli: Cli): Promise<void> {
  const metrics = await cli.request("daemon/metrics");
  const { uptimeMs, memory, calls, ...counts } = metrics;
  await cli.print(metrics, () => {
    const summary = fields({ uptime: formatDuration(uptimeMs), memory: formatBytes(memory.rssBytes), ...counts });
    const timings = table(Object.entries(calls), {
      call: ([name]) => name,
      count: ([, timing]) => timing.calls,
      failures: ([, timing]) => timing.failures,
      "mean ms": ([, timing]) => (timing.totalMs / Math.max(timing.calls, 1)).toFixed(1),
      "max ms": ([, timing]) => timing.maxMs.toFixed(1),
    });
    return `${summary}\n\n${timings}`.trimEnd();
  });
}
