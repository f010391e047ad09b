import type { Command } from "commander";
import { action } from "../frame/action.js";
import { command } from "../frame/command.js";
import { parseDuration, parseWait } from "../frame/values.js";

interface McpFlags {
  tools?: string[];
  name?: string;
  osVersion?: string;
  owner?: string;
  trace?: boolean;
  wait?: number;
  idle?: number;
}

export function addMcpCommands(program: Command): void {
  const mcp = command(program, "mcp", "Serve a coding agent over MCP on stdio, with a device of its own", [
    "claude mcp add handset -- handset mcp",
    "handset mcp --platform ios --tools default,diagnostics",
    "handset mcp --tools all",
  ]);
  mcp.defer(() =>
    mcp
      .option("--tools <list>", "what to list: default, all, mounted, or groups and tools by name", splitList)
      .option("--name <text>", "lease a device with this name or type, such as 17pro")
      .option("--os-version <version>", "lease a device with this version, such as 18")
      .option("--owner <text>", "who holds the device, as others will be told")
      .option("--trace", "keep a trace of the session's calls")
      .option("--wait <duration>", "how long a call waits in line for a device (default: 50s)", parseWait)
      .option("--idle <duration>", "give the device back after this long without a call (default: 30m)", parseDuration)
      .action(
        action(async (cli, { tools, wait, idle, ...lease }: McpFlags) => {
          const { serveMcp } = await import("../../mcp/server.js");
          const { deviceId, platform } = cli.target;
          // Agents that are started from one shell inherit one HANDSET_SESSION, and must not share its device.
          const borrowed = cli.typedSession || undefined;
          await serveMcp(cli.client, {
            tools,
            timeoutMs: cli.options.timeout,
            signal: cli.signal,
            device: { request: { ...lease, deviceId, platform }, borrowed, waitMs: wait, idleMs: idle },
          });
        }),
      ),
  );
}

function splitList(text: string, previous: string[] = []): string[] {
  return [...previous, ...text.split(",").map((word) => word.trim())];
}
