import { HandsetError } from "../../../../../protocol/errors.js";
import { atMost, type Context, onAbort, untilAborted } from "../../../../runtime/context.js";
import type { WdaClient } from "../client.js";
import { MjpegCutter } from "./cutter.js";

/** It sends a screen at rest too, and tries a screenshot that failed again after 10 s at most. */
const SILENCE_MS = { first: 8000, later: 15_000 };

export interface Arrival {
  jpeg: Buffer;
  /** On `clock.monotonic()`. The stream has no times of its own. */
  at: number;
}

/**
 * The screen, at once and whenever it has changed, until the signal aborts. The socket is read however slow the reader
 * is, so that the times stay true: the reader gets only the latest `backlog` pictures. It gets those after the abort too,
 * or a recording whose encoder is behind would lose its end.
 */
export async function* readMjpeg(client: WdaClient, backlog: number, ctx: Context): AsyncGenerator<Arrival> {
  const { label } = client.runner;
  const socket = await client.connectMjpeg(ctx);
  const cutter = new MjpegCutter(label);
  const waiting: Arrival[] = [];
  let latest: Buffer | undefined;
  let failure: unknown;
  let wake = () => {};
  const fail = (error: unknown) => {
    failure ??= error;
    wake();
  };
  const broke = () =>
    fail(
      new HandsetError("action_failed", `${label} ended its live screen. Check that the device is still connected.`),
    );
  socket.on("error", broke).on("end", broke).on("close", broke);
  socket.on("data", (chunk: Buffer) => {
    try {
      for (const jpeg of cutter.push(chunk)) {
        const isNew = !latest?.equals(jpeg);
        if (isNew && waiting.push({ jpeg, at: ctx.clock.monotonic() }) > backlog) waiting.shift();
        latest = jpeg;
        wake();
      }
    } catch (error) {
      socket.destroy();
      fail(error);
    }
  });
  // It sends nothing until it has heard something.
  socket.resume().write("GET / HTTP/1.0\r\n\r\n");
  const stopListening = onAbort(ctx.signal, () => socket.destroy());
  try {
    for (;;) {
      const next = waiting.shift();
      if (next) {
        yield next;
        continue;
      }
      ctx.signal.throwIfAborted();
      if (failure) throw failure;
      const heard = new Promise<void>((resolve) => {
        wake = resolve;
      });
      const patienceMs = latest ? SILENCE_MS.later : SILENCE_MS.first;
      if (await atMost(patienceMs, ctx.clock, untilAborted(heard, ctx.signal))) continue;
      const message = `${label} sent no picture of the screen for ${patienceMs / 1000} s. Check that the device is awake, and that no other program has its port for the live screen.`;
      throw new HandsetError("action_failed", message);
    }
  } finally {
    stopListening();
    socket.destroy();
  }
}
