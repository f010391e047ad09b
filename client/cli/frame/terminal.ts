import { addAbortSignal } from "node:stream";
import { isatty } from "node:tty";
import { MAX_TIMEOUT_MS } from "../../../protocol/envelope.js";
import { HandsetError } from "../../../protocol/errors.js";
import type { ToolArguments } from "../../../protocol/tools/index.js";
import type { CallOptions, ProgressReport } from "../../library/connection.js";
import type { Cli } from "./cli.js";
import { usageError } from "./exit.js";

/** A call that shows a process's output as it comes, and no faster than it is read. */
function showing(cli: Cli, opened?: (terminalId: string) => void): CallOptions {
  if (!isatty(2)) process.stderr.on("error", () => {});
  return {
    timeoutMs: cli.options.timeout ?? MAX_TIMEOUT_MS,
    async onProgress({ item, output }: ProgressReport) {
      if (typeof item?.terminalId === "string") opened?.(item.terminalId);
      if (!output) return;
      const bytes = Buffer.from(output.data, "base64");
      if (output.stream === "stdout") await cli.write(bytes);
      else await new Promise((resolve) => process.stderr.write(bytes, resolve));
    },
  };
}

/** Restarts an app and shows what it prints. With `--json` that is in the result instead. */
export function showConsole(cli: Cli, launch: ToolArguments<"launchConsole">, options?: CallOptions) {
  return cli.tool(
    "launchConsole",
    { ...launch, interactive: true, stream: !cli.json },
    { ...showing(cli), ...options },
  );
}

export async function runConsole(cli: Cli, launch: ToolArguments<"launchConsole">): Promise<void> {
  const result = await showConsole(cli, launch);
  if (cli.json) await cli.printJson(result);
  process.exitCode = result.exitCode;
}

function terminalSize(): { columns: number; rows: number } {
  const { columns, rows } = isatty(1) ? process.stdout : process.stderr;
  return { columns: columns || 80, rows: rows || 24 };
}

/** Sends stdin at the pace that the process takes it. */
async function sendInput(cli: Cli, terminalId: string, over: AbortSignal): Promise<void> {
  const write = (input: object) =>
    cli.client.tool("writeTerminal", { terminalId, ...input }, { timeoutMs: MAX_TIMEOUT_MS });
  try {
    for await (const chunk of addAbortSignal(over, process.stdin)) await write({ data: chunk.toString("base64") });
  } finally {
    if (!over.aborted) await write({ end: true });
  }
}

export async function runShell(cli: Cli, command: string[] | undefined, options: { tty?: boolean }): Promise<void> {
  if (command?.[0]?.startsWith("-")) throw usageError(`unknown option '${command[0]}'\nAdd --help for the usage.`);
  const tty = options.tty ?? (!command && !cli.json && isatty(0) && isatty(1));
  const raw = tty && isatty(0);
  const over = new AbortController();
  // Once the process has ended these fail, as writing to a closed pipe does. The call itself tells how it ended.
  const quietly = (work: Promise<unknown>) => void work.catch(() => {});
  let resize = () => {};

  function opened(terminalId: string): void {
    if (raw) process.stdin.setRawMode(true);
    if (tty) {
      resize = () => quietly(cli.client.tool("resizeTerminal", { terminalId, ...terminalSize() }));
      process.on("SIGWINCH", resize);
      // The window may have changed while the shell was opening.
      resize();
    }
    quietly(sendInput(cli, terminalId, over.signal));
  }

  try {
    const request = { command, size: tty ? terminalSize() : undefined, interactive: true, stream: !cli.json };
    const result = await cli.tool("openShell", request, showing(cli, opened));
    if (cli.json) await cli.printJson(result);
    if (result.exitCode === undefined) {
      throw new HandsetError("outcome_unknown", "The shell ended, but this device does not tell its exit code.");
    }
    process.exitCode = result.exitCode;
  } finally {
    process.off("SIGWINCH", resize);
    if (raw && process.stdin.isRaw) process.stdin.setRawMode(false);
    over.abort();
  }
}
