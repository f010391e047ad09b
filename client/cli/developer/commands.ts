import type { Command } from "commander";
import type { TestResult } from "../../../protocol/models/diagnostics.js";
import type { ProgressReport } from "../../library/connection.js";
import { command } from "../frame/command.js";
import { formatDuration, safeLine } from "../frame/format.js";
import { toolCommand } from "../frame/tool-command.js";
import { parsePort } from "../frame/values.js";

/** A failure is in the `file:line:` form that editors turn into a link. */
function formatTest({ status, className, methodName, durationMs, failure }: TestResult): string {
  const head = safeLine(`${status.padEnd(7)} ${className}/${methodName} (${formatDuration(durationMs)})`);
  if (!failure) return head;
  return `${head}\n${failure.file ? `${failure.file}:${failure.line ?? 1}: ` : ""}error: ${failure.message}`;
}

function addXctestCommands(program: Command): void {
  const xctest = command(program, "xctest", "Install, list and run XCTest bundles", [
    "handset xctest install build/ShopTests.xctest",
    "handset xctest run com.example.ShopTests --junit report.xml",
  ]);
  toolCommand(xctest, "install <path>", {
    tool: "installTestBundle",
    summary: "Install an XCTest bundle",
    examples: ["handset xctest install build/ShopTests.xctest"],
  });
  toolCommand(xctest, "bundles", {
    tool: "listTestBundles",
    summary: "List the installed XCTest bundles",
    examples: ["handset xctest bundles"],
    list: {
      field: "bundles",
      empty: "No test bundle is installed.",
      columns: { id: (bundle) => bundle.bundleId, name: (bundle) => bundle.name },
    },
  });
  toolCommand(xctest, "list <bundleId>", {
    tool: "listTests",
    summary: "List a bundle's tests",
    examples: ["handset xctest list com.example.ShopTests"],
    list: { field: "tests", empty: "The bundle has no tests.", format: (tests) => tests.map(safeLine).join("\n") },
  });
  toolCommand(xctest, "run <bundleId>", {
    tool: "runTests",
    summary: "Run a bundle's tests",
    examples: [
      "handset xctest run com.example.ShopTests --only CartTests --junit report.xml",
      "handset xctest run com.example.ShopUITests --app com.example.shop --host-app com.example.ShopUITests.xctrunner",
    ],
    flags: { appId: "--app <appId>", hostAppId: "--host-app <appId>", junitPath: "--junit", args: "--arg" },
    async run(cli, { args: { bundleId = "", ...args } }) {
      async function onProgress({ item }: ProgressReport): Promise<void> {
        if (item && !cli.json) await cli.line(formatTest(item as TestResult));
      }
      const result = await cli.tool("runTests", { ...args, bundleId }, { onProgress });
      await cli.print(result, () => `${result.message}. The report is ${result.junitPath}.`);
    },
  });
}

export function addDeveloperCommands(program: Command): void {
  addXctestCommands(program);
  toolCommand(program, "debugserver <action> [appId]", {
    tool: "debugServer",
    summary: "Start, stop or ask after an app's debug server",
    examples: ["handset debugserver start com.example.shop > attach.lldb", "handset debugserver stop"],
    format: ({ message, lldbCommands }) => lldbCommands.join("\n") || message,
  });
  toolCommand(program, "install-dylib <path>", {
    tool: "installDylib",
    summary: "Install a dynamic library, for apps to load",
    examples: ["handset install-dylib build/libInspector.dylib"],
  });
  toolCommand(program, "forward <port>", {
    tool: "forwardPort",
    summary: "Reach a port of the device from 127.0.0.1",
    examples: ["handset forward 8100  # prints the address", "handset forward 8100 --local 9100"],
    options: (forward) => forward.option("--local <port>", "the port to listen on; a free one by default", parsePort),
    async run(cli, { args: { port = 0 }, options: { local = 0 } }) {
      await (await import("./forward.js")).forward(cli, port, Number(local));
    },
  });
}
