import { readSync } from "node:fs";
import { constants } from "node:os";
import { Readable } from "node:stream";
import { nativeModuleFailure } from "../../../../host/installation/native-modules.js";
import { ProcessTree } from "../../../../host/processes/tree.js";
import { type Context, onAbort } from "../../../runtime/context.js";
import type { Terminal, TerminalSize } from "../../operations/apps.js";
import { signalIfAlive } from "../shared/orphans.js";
import type { Command } from "./simctl.js";

const KILL_AFTER_MS = 2000;
const END_OF_TEXT = "\x04";
/** node-pty throws away what is unread 200 ms after the process has gone, so a paused one is looked at more often. */
const PAUSED_CHECK_MS = 50;

/** As a shell reports a process that a signal ended. */
const signalled = (signal: number) => 128 + signal;

/** A program on pipes, with its two outputs apart. It is ended when the context aborts. */
export async function openPipes({ program, args, env }: Command, ctx: Context): Promise<Terminal> {
  ctx.signal.throwIfAborted();
  const tree = await ProcessTree.start(program, args, { env });
  const { child } = tree;
  const streams = ["stdout", "stderr"] as const;
  const output = new Readable({
    objectMode: true,
    read() {
      for (const stream of streams) child[stream].resume();
    },
  });
  for (const stream of streams) {
    child[stream].on("data", (data: Buffer) => output.push({ stream, data }) || child[stream].pause());
  }
  const stopListening = onAbort(ctx.signal, async () => {
    await tree.end();
    for (const stream of streams) child[stream].destroy();
  });
  child.on("close", () => {
    stopListening();
    output.push(null);
  });
  return {
    output,
    write: (data) => new Promise((resolve) => child.stdin.write(data, () => resolve())),
    closeInput: () => child.stdin.end(),
    resize() {},
    async exitCode() {
      const { exitCode, signal } = await tree.exited;
      return exitCode ?? signalled(constants.signals[signal as NodeJS.Signals]);
    },
  };
}

function loadPty(): Promise<typeof import("node-pty")> {
  return import("node-pty").catch((error: unknown) => {
    throw nativeModuleFailure("node-pty", error);
  });
}

/** What node-pty has on Unix beside its declared interface. */
interface UnixPty {
  fd: number;
  on(event: "end", listener: () => void): void;
}

/** Node takes a hang-up after a short read for the end, though a terminal gives only 4 KiB a read and may hold more. */
function* unread({ fd }: UnixPty): Generator<Buffer> {
  for (;;) {
    const buffer = Buffer.alloc(4096);
    let length: number;
    try {
      length = readSync(fd, buffer);
    } catch {
      return;
    }
    if (length === 0) return;
    yield buffer.subarray(0, length);
  }
}

/** A program on a pseudo-terminal. When the context aborts it is sent `stopSignal`, and killed if it stays. */
export async function openPty(
  { program, args, env }: Command,
  { size, stopSignal }: { size: TerminalSize; stopSignal: NodeJS.Signals },
  ctx: Context,
): Promise<Terminal> {
  const { spawn } = await loadPty();
  ctx.signal.throwIfAborted();
  const pty = spawn(program, args, {
    name: "xterm-256color",
    cols: size.columns,
    rows: size.rows,
    env,
    encoding: null,
  });
  let running = true;
  let stopChecking = () => {};
  let cancelKill = () => {};
  const resume = () => {
    stopChecking();
    pty.resume();
  };
  const pause = () => {
    stopChecking();
    // What a process that has gone left behind is bounded by the terminal's own buffer.
    if (!signalIfAlive(pty.pid, 0)) return pty.resume();
    pty.pause();
    stopChecking = ctx.clock.after(PAUSED_CHECK_MS, pause);
  };
  const output = new Readable({ objectMode: true, read: resume });
  // Without an encoding it gives bytes, whatever its types say.
  pty.onData((data) => output.push({ stream: "stdout", data: Buffer.from(data) }) || pause());
  const unix = pty as typeof pty & UnixPty;
  unix.on("end", () => {
    for (const data of unread(unix)) output.push({ stream: "stdout", data });
  });
  const stopListening = onAbort(ctx.signal, () => {
    pty.kill(stopSignal);
    cancelKill = ctx.clock.after(KILL_AFTER_MS, () => pty.kill("SIGKILL"));
  });
  const exited = new Promise<number>((resolve) => {
    pty.onExit(({ exitCode, signal }) => {
      running = false;
      for (const undo of [stopListening, stopChecking, cancelKill]) undo();
      output.push(null);
      resolve(signal ? signalled(signal) : exitCode);
    });
  });
  return {
    output,
    async write(data) {
      if (running) pty.write(Buffer.from(data));
    },
    closeInput() {
      if (running) pty.write(END_OF_TEXT);
    },
    resize({ columns, rows }) {
      if (running) pty.resize(columns, rows);
    },
    exitCode: () => exited,
  };
}
