import { stat } from "node:fs/promises";
import { createInterface } from "node:readline";
import type { Size } from "../../host/images/areas.js";
import { run } from "../../host/processes/run.js";
import { describeExit, ProcessTree } from "../../host/processes/tree.js";
import type { Ffmpeg } from "../../host/toolchains/ffmpeg.js";
import { shorten } from "../../host/words.js";
import { HandsetError } from "../../protocol/errors.js";
import { requireReadable } from "../calls/host-files.js";
import { onAbort } from "../runtime/context.js";
import { type Frame, TILE } from "./frame.js";

/** Frames are compared at about half a pixel for each point of a phone. */
const SHORT_SIDE = 176;
const LONGEST_SIDE = 640;
const PICTURE_SIDE = 1280;

/** Containers with time stamps. ffmpeg would also play a text file, and fetch whatever a playlist names. */
const FORMATS = "mov,matroska,avi,mpegts,flv,nut,ogg,gif,apng,yuv4mpegpipe";
const FRAME_LINE = /^\[Parsed_showinfo_\d+ @ \w+\] \[info\] n: *\d+ pts: *(-?\d+) .* s:(\d+)x(\d+) /;
const ERROR_LINE = /^(?:\[[^\]]+\] )*\[(?:error|fatal)\] (.+)/;

function scaledDown({ width, height }: Size): Size {
  const scale = Math.min(SHORT_SIDE / Math.min(width, height), LONGEST_SIDE / Math.max(width, height));
  const inTiles = (side: number) => Math.max(1, Math.round((side * scale) / TILE)) * TILE;
  return { width: inTiles(width), height: inTiles(height) };
}

/** A video, read through ffmpeg. */
export class VideoFile {
  /** The first thing that ffmpeg could not decode, if there was any. */
  damage: string | undefined;

  constructor(
    private readonly ffmpeg: Ffmpeg,
    private readonly path: string,
  ) {}

  /** The size of its pictures, upright. Refuses what is not a video. */
  async measure(signal: AbortSignal): Promise<Size> {
    await requireReadable(this.path);
    if (!(await stat(this.path)).isFile()) throw this.#unreadable("It is not a file");
    const lines = await this.#run("showinfo", ["-frames:v", "1", "-f", "null", "-"], signal);
    const [, , width, height] = lines.map((line) => FRAME_LINE.exec(line)).find(Boolean) ?? [];
    if (!width || !height) throw this.#unreadable("It has no frame");
    return { width: Number(width), height: Number(height) };
  }

  /** Every frame, scaled down, with its time from the first. */
  async *frames(fullSize: Size, signal: AbortSignal): AsyncGenerator<Frame> {
    const size = scaledDown(fullSize);
    const filter = `scale=${size.width}:${size.height}:flags=area,format=yuv420p,settb=AVTB,showinfo=checksum=0`;
    const args = this.#arguments(filter, ["-f", "rawvideo", "-"]);
    const process = await ProcessTree.start(this.ffmpeg.program, args, { env: this.ffmpeg.env });
    const stopListening = onAbort(signal, () => void process.end());
    // The pictures come on one pipe and their times on the other, each time ahead of its picture.
    const log = createInterface({ input: process.child.stderr });
    const times: number[] = [];
    let isLogOver = false;
    let wake = () => {};
    log.on("line", (line) => {
      const microseconds = FRAME_LINE.exec(line)?.[1];
      if (microseconds) times.push(Number(microseconds) / 1000);
      else this.damage ??= ERROR_LINE.exec(line)?.[1];
      wake();
    });
    log.on("close", () => {
      isLogOver = true;
      wake();
    });
    const logLine = () =>
      new Promise<void>((resolve) => {
        wake = resolve;
      });
    try {
      let index = 0;
      let originMs: number | undefined;
      for await (const pixels of inPieces(process.child.stdout, size.width * size.height * 1.5)) {
        while (times.length === 0 && !isLogOver) await logLine();
        const timeMs = times.shift();
        if (timeMs === undefined) break;
        originMs ??= timeMs;
        yield { ...size, index: index++, timeMs: timeMs - originMs, pixels };
      }
      const exit = await process.exited;
      while (!isLogOver) await logLine();
      signal.throwIfAborted();
      if (exit.exitCode !== 0) throw this.#unreadable(this.damage ?? `ffmpeg ${describeExit(exit)}`);
    } finally {
      stopListening();
      await process.end();
    }
  }

  /** Writes these frames, given in rising order, as 1.png, 2.png and so on. */
  async savePictures(indexes: readonly number[], folder: string, signal: AbortSignal): Promise<void> {
    const chosen = indexes.map((index) => `eq(n,${index})`).join("+");
    const fit = `w='min(iw,${PICTURE_SIDE})':h='min(ih,${PICTURE_SIDE})':force_original_aspect_ratio=decrease`;
    const output = ["-frames:v", String(indexes.length), "-pix_fmt", "rgb24", "%d.png"];
    await this.#run(`select='${chosen}',scale=${fit}`, output, signal, folder);
  }

  #arguments(filter: string, output: readonly string[]): string[] {
    return [
      ...["-hide_banner", "-nostdin", "-nostats", "-loglevel", "repeat+level+info"],
      // A filter that is set up anew, when the picture changes size, would count its frames from 0 again.
      ...["-reinit_filter", "0", "-protocol_whitelist", "file", "-format_whitelist", FORMATS],
      ...["-i", `file:${this.path}`, "-map", "0:V:0", "-vf", filter, "-fps_mode", "passthrough", ...output],
    ];
  }

  async #run(filter: string, output: readonly string[], signal: AbortSignal, cwd?: string): Promise<string[]> {
    const { program, env } = this.ffmpeg;
    const result = await run(program, this.#arguments(filter, output), { signal, env, cwd });
    const lines = result.stderr.split("\n");
    if (result.exitCode === 0) return lines;
    if (result.stderr.includes("Unrecognized option 'fps_mode'")) {
      throw new HandsetError("missing_program", `${program} is too old to find flicker with. Install 5.1 or later.`);
    }
    if (result.stderr.includes("matches no streams")) throw this.#unreadable("It has no picture");
    if (result.stderr.includes("not on whitelist")) throw this.#unreadable("It is another kind of file");
    const said = lines.map((line) => ERROR_LINE.exec(line)?.[1]).find(Boolean);
    throw this.#unreadable(said?.replace(`file:${this.path}: `, "") ?? `ffmpeg ${describeExit(result)}`);
  }

  #unreadable(cause: string): HandsetError {
    const message = `${this.path} cannot be read as a video: ${shorten(cause, 200)}. Give a whole MP4, MOV, WebM, MKV or GIF file.`;
    return new HandsetError("invalid_file", message);
  }
}

async function* inPieces(stream: AsyncIterable<Buffer>, length: number): AsyncGenerator<Buffer> {
  let piece = Buffer.allocUnsafe(length);
  let filled = 0;
  for await (const chunk of stream) {
    for (let at = 0; at < chunk.length; ) {
      const copied = chunk.copy(piece, filled, at);
      at += copied;
      filled += copied;
      if (filled < length) continue;
      yield piece;
      piece = Buffer.allocUnsafe(length);
      filled = 0;
    }
  }
}
