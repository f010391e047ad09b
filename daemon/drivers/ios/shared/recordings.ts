import { open } from "node:fs/promises";
import { HandsetError } from "../../../../protocol/errors.js";
import { atMost, type Context, untilAborted } from "../../../runtime/context.js";
import type { Recording } from "../../operations/diagnostics.js";

const FINISH_MS = 15_000;

/** The recordings that run on one device, so that none outlives its holder. */
export class RunningRecordings {
  readonly #running = new Set<() => Promise<void>>();

  /** `finish` is called once, and goes on when its caller stops waiting. */
  add(finish: () => Promise<void>): Recording {
    let finishing: Promise<void> | undefined;
    const stop = () => {
      finishing ??= finish().finally(() => this.#running.delete(stop));
      return finishing;
    };
    this.#running.add(stop);
    return { stop: (ctx) => untilAborted(stop(), ctx.signal) };
  }

  async stopAll({ clock }: Pick<Context, "clock">): Promise<void> {
    await atMost(FINISH_MS, clock, Promise.allSettled([...this.#running].map((stop) => stop())));
  }
}

/** A movie's index, the `moov` box, is written last, and nothing can play one that lacks it. */
async function hasIndex(path: string): Promise<boolean> {
  const file = await open(path);
  try {
    const { size } = await file.stat();
    const header = Buffer.alloc(16);
    for (let at = 0; at + 8 <= size; ) {
      await file.read(header, 0, header.length, at);
      const short = header.readUInt32BE(0);
      const length = short === 1 ? Number(header.readBigUInt64BE(8)) : short;
      if (length < 8) return false;
      at += length;
      if (header.toString("latin1", 4, 8) === "moov") return at <= size;
    }
    return false;
  } finally {
    await file.close();
  }
}

/** A recorder on a simulator that is shut down reports success, and leaves an empty file. */
export async function requirePlayable(path: string): Promise<void> {
  if (await hasIndex(path).catch(() => false)) return;
  const message =
    "The recorder ended without a playable movie. Check that the simulator stayed booted, and record again.";
  throw new HandsetError("action_failed", message);
}
