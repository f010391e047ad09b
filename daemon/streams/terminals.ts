import { randomUUID } from "node:crypto";
import { HandsetError } from "../../protocol/errors.js";
import type { ToolOutput } from "../../protocol/tools/index.js";
import { attended } from "../calls/attended.js";
import type { ToolCall } from "../calls/call.js";
import type { Terminal, TerminalSize } from "../drivers/operations/apps.js";
import { type Context, untilAborted } from "../runtime/context.js";

/** Of each stream, for a caller who does not take the output as it comes. */
const KEPT_BYTES = 256 * 1024;
const MAX_WAITING_BYTES = 8 * 1024 * 1024;

interface Opened {
  terminal: Terminal;
  /** Stands for the opener's connection. */
  opener: AbortSignal | undefined;
  over: AbortSignal;
  inputOpen: boolean;
  /** Settles once all input so far is written. */
  written: Promise<unknown>;
  waitingBytes: number;
}

/** The end of a stream of bytes. */
class Tail {
  #chunks: Uint8Array[] = [];
  #held = 0;
  total = 0;

  add(data: Uint8Array): void {
    this.#chunks.push(data);
    this.total += data.length;
    this.#held += data.length;
    if (this.#held < 2 * KEPT_BYTES) return;
    this.#chunks = [this.bytes()];
    this.#held = KEPT_BYTES;
  }

  bytes(): Buffer {
    return Buffer.concat(this.#chunks).subarray(-KEPT_BYTES);
  }
}

/** The shells and consoles that are open. Each lasts as long as the call that opened it. */
export class Terminals {
  readonly #opened = new Map<string, Opened>();

  run(
    { stream = false, interactive = false }: { stream?: boolean; interactive?: boolean },
    call: ToolCall,
    open: (ctx: Context) => Promise<Terminal>,
  ): Promise<ToolOutput<"openShell">> {
    return attended(call, async (ctx) => {
      const terminal = await open(ctx);
      const terminalId = randomUUID();
      this.#opened.set(terminalId, {
        terminal,
        opener: call.callerGone,
        over: ctx.signal,
        inputOpen: interactive,
        written: Promise.resolve(),
        waitingBytes: 0,
      });
      try {
        if (!interactive) terminal.closeInput();
        await ctx.send({ item: { terminalId } });
        const kept = { stdout: new Tail(), stderr: new Tail() };
        for await (const { stream: name, data } of terminal.output) {
          if (stream) await ctx.send({ output: { stream: name, data: Buffer.from(data).toString("base64") } });
          else kept[name].add(data);
        }
        ctx.signal.throwIfAborted();
        const exitCode = await terminal.exitCode();
        if (stream) return { exitCode };
        const truncated = Math.max(kept.stdout.total, kept.stderr.total) > KEPT_BYTES || undefined;
        return { exitCode, stdout: kept.stdout.bytes().toString(), stderr: kept.stderr.bytes().toString(), truncated };
      } finally {
        this.#opened.delete(terminalId);
      }
    });
  }

  /** Resolves once the process has taken the bytes, so a caller who waits goes at its pace. */
  async write(terminalId: string, data: Buffer, end: boolean, call: ToolCall): Promise<void> {
    const opened = this.#find(terminalId, call);
    if (!opened.inputOpen) {
      throw new HandsetError("invalid_params", "That terminal's input is closed. Open one with interactive set.");
    }
    if (opened.waitingBytes + data.length > MAX_WAITING_BYTES) {
      throw new HandsetError("overloaded", "The process has not read its earlier input. Wait for those answers first.");
    }
    opened.inputOpen = !end;
    opened.waitingBytes += data.length;
    const writing = opened.written.then(async () => {
      if (data.length > 0) await untilAborted(opened.terminal.write(data), opened.over);
      if (end) opened.terminal.closeInput();
    });
    opened.written = Promise.allSettled([writing]).then(() => {
      opened.waitingBytes -= data.length;
    });
    await untilAborted(writing, call.ctx.signal);
  }

  resize(terminalId: string, size: TerminalSize, call: ToolCall): void {
    this.#find(terminalId, call).terminal.resize(size);
  }

  #find(terminalId: string, { callerGone }: ToolCall): Opened {
    const opened = this.#opened.get(terminalId);
    if (opened && opened.opener === callerGone) return opened;
    const message = "This connection has no open terminal with that id. It has ended, or another connection opened it.";
    throw new HandsetError("resource_not_found", message);
  }
}
