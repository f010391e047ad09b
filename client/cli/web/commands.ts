import type { Command } from "commander";
import { action } from "../frame/action.js";
import type { Cli } from "../frame/cli.js";
import { command } from "../frame/command.js";
import { toJson } from "../frame/format.js";
import { toolCommand } from "../frame/tool-command.js";
import { parseDuration, parsePort } from "../frame/values.js";
import { formatMessage, formatRequest } from "./format.js";

async function printRecords(cli: Cli, result: { omitted: number; dropped: number }, lines: string[], empty: string) {
  await cli.print(result, () => lines.join("\n"));
  if (cli.json) return;
  if (lines.length === 0) cli.note(empty);
  if (result.omitted > 0) cli.note(`${result.omitted} older ones are left out: raise --tail.`);
  if (result.dropped > 0) cli.note(`${result.dropped} older ones are not kept any more.`);
}

export function addWebCommands(program: Command): void {
  const web = command(program, "web", "Look into web views: their pages, scripts, console and requests", [
    "handset web pages",
    "handset web eval document.title",
    "handset web console --level error",
  ]);
  toolCommand(web, "pages", {
    tool: "webPages",
    summary: "List the pages of inspectable web views",
    examples: ["handset web pages"],
    list: {
      field: "pages",
      empty:
        "There is no inspectable page. An Android app must call WebView.setWebContentsDebuggingEnabled(true), " +
        "and an iOS app must set isInspectable on its WKWebView.",
      columns: {
        page: (each) => each.page,
        visible: (each) => (each.visible === undefined ? undefined : each.visible ? "yes" : "no"),
        app: (each) => each.appId,
        title: (each) => each.title,
        url: (each) => each.url,
      },
    },
  });
  toolCommand(web, "eval <expression>", {
    tool: "webEval",
    summary: "Evaluate JavaScript in a page, and print its value as JSON",
    examples: ["handset web eval location.href", "handset web eval \"fetch('/cart').then((r) => r.json())\" --page 2"],
    flags: { wait: false },
    options: (added) =>
      added.option("--wait <duration>", "how long to wait for its value; 5s by default", parseDuration),
    prepare: ({ args, options }) => ({ ...args, wait: options.wait as number | undefined }),
    format: ({ value, description, outline, diff }) =>
      [description ?? toJson(value, 2), outline, diff].filter((part) => part !== undefined).join("\n"),
  });
  toolCommand(web, "console", {
    tool: "webConsole",
    summary: "Print the pages' console messages and uncaught errors",
    examples: ["handset web console", "handset web console --level error --page 2"],
    flags: { tail: "-n, --tail" },
    async run(cli, { args }) {
      const result = await cli.tool("webConsole", args);
      await printRecords(cli, result, result.messages.map(formatMessage), "No message matches.");
    },
  });
  toolCommand(web, "network", {
    tool: "webNetwork",
    summary: "Print the pages' requests",
    examples: ["handset web network --failed", "handset web network --text /api/ --headers"],
    flags: { tail: "-n, --tail" },
    async run(cli, { args }) {
      const result = await cli.tool("webNetwork", args);
      await printRecords(cli, result, result.requests.map(formatRequest), "No request matches.");
    },
  });
  command(web, "proxy", "Serve the pages on 127.0.0.1, for DevTools and other debuggers", [
    "handset web proxy  # then open chrome://inspect, or http://127.0.0.1:9222/json",
    "handset web proxy --port 0",
  ])
    .runs("webConnect")
    .option("--port <port>", "the port to listen on; 9222 by default, or a free one when that is taken", parsePort)
    .action(action(async (cli, { port }: { port?: number }) => (await import("./proxy.js")).runProxy(cli, port)));
}
