import type { Context } from "../../runtime/context.js";
import type { Terminal, TerminalSize } from "../operations/apps.js";
import { sh } from "./adb/command.js";
import type { DeviceLink } from "./adb/link.js";
import { ShellProcess } from "./adb/shell.js";

const END_OF_INPUT = Buffer.from([4]);

function serviceFor(words: string[], size: TerminalSize | undefined): string {
  if (!size) return `shell,v2,raw:${words.length > 0 ? sh`${words}` : ""}`;
  // adbd starts a command on a terminal of no size, before it reads the packet that gives one.
  const command = sh`stty rows ${size.rows} cols ${size.columns} 2>/dev/null; ${words}`;
  return `shell,v2,TERM=xterm-256color,pty:${words.length > 0 ? command : ""}`;
}

export async function openShell(
  link: DeviceLink,
  { command = [], size }: { command?: string[]; size?: TerminalSize },
  ctx: Context,
): Promise<Terminal> {
  const process = new ShellProcess(await link.open(serviceFor(command, size), ctx));
  // What is sent to a process that has ended is of no consequence, and `output` reports a lost device.
  const ignore = () => {};
  if (size) await process.resize(size).catch(ignore);
  return {
    output: process.output(),
    write: (data) => process.write(data).catch(ignore),
    // adbd cannot close a terminal's input alone, so that gets a Ctrl-D.
    closeInput: () => void (size ? process.write(END_OF_INPUT) : process.closeInput()).catch(ignore),
    resize: (next) => void (size && process.resize(next).catch(ignore)),
    exitCode: async () => process.exitCode,
  };
}
