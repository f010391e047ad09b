import type { Context } from "../../../runtime/context.js";
import type { Launch, Terminal } from "../../operations/apps.js";
import { UNBUFFERED } from "../shared/apps.js";
import type { AppConsole } from "../shared/interaction.js";
import { forApp, requireInstalled } from "./apps.js";
import { type SimulatorRef, simctlFailure } from "./simctl.js";
import { openPty } from "./terminal.js";

const SIZE = { columns: 120, rows: 40 };
/** An app that has written this much has started, whatever simctl has said. */
const MAX_EARLY_BYTES = 64 * 1024;

/** Undoes the terminal's CR before each LF. Text is Latin-1 here, which keeps every byte as it is. */
async function* plainText(output: Terminal["output"]): AsyncGenerator<string> {
  let held = "";
  for await (const { data } of output) {
    const text = (held + Buffer.from(data).toString("latin1")).replaceAll("\r\n", "\n");
    held = text.endsWith("\r") ? "\r" : "";
    yield text.slice(0, text.length - held.length);
  }
  yield held;
}

/**
 * On a pipe simctl holds its output back until the app ends, so it is given a terminal. Its `--console-pty` would give
 * the app one too, but has been seen to delay a launch by minutes.
 */
export async function simctlConsole(simulator: SimulatorRef, launch: Launch, ctx: Context): Promise<AppConsole> {
  const { simctl, udid } = simulator;
  const { appId, args = [], env } = launch;
  const words = ["launch", "--console", "--terminate-running-process", udid, appId, ...args];
  // simctl passes a signal on to the app.
  const command = simctl.command(words, forApp({ ...UNBUFFERED, ...env }));
  const pty = await openPty(command, { size: SIZE, stopSignal: "SIGTERM" }, ctx);
  const texts = plainText(pty.output);

  const pidLine = new RegExp(`${appId.replaceAll(".", "\\.")}: (\\d+)\\n`);
  let early = "";
  while (!pidLine.test(early) && early.length < MAX_EARLY_BYTES) {
    const next = await texts.next();
    if (next.done) {
      ctx.signal.throwIfAborted();
      const exitCode = await pty.exitCode();
      if (exitCode === 0) break;
      await requireInstalled(simulator, appId, ctx);
      throw simctlFailure("launch", { exitCode, signal: undefined, stderr: Buffer.from(early, "latin1").toString() });
    }
    early += next.value;
  }

  async function* output(): Terminal["output"] {
    for (const part of [[early.replace(pidLine, "")], texts]) {
      for await (const text of part) if (text) yield { stream: "stdout", data: Buffer.from(text, "latin1") };
    }
  }
  // simctl's own exit code says nothing of the app's, and the end of input would only be echoed.
  const terminal = { ...pty, output: output(), closeInput() {}, exitCode: async () => undefined };
  return { pid: Number(pidLine.exec(early)?.[1]) || undefined, terminal };
}
