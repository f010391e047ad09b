import type { Size } from "../../../../../host/images/areas.js";
import { describeExit, ProcessTree } from "../../../../../host/processes/tree.js";
import type { Ffmpeg } from "../../../../../host/toolchains/ffmpeg.js";
import { shorten } from "../../../../../host/words.js";
import { HandsetError } from "../../../../../protocol/errors.js";

/** A phone's own pixels are more than an encoder on the processor keeps up with. */
const LONGEST_SIDE = 1920;

/**
 * The pictures go to ffmpeg as IVF, the simplest container that gives each a time. Timed by ffmpeg itself, they would
 * be as late as its encoder is.
 */
function ivfHeader({ width, height }: Size): Buffer {
  const header = Buffer.alloc(32);
  header.write("DKIF");
  header.writeUInt16LE(header.length, 6);
  header.write("MJPG", 8);
  header.writeUInt16LE(width, 12);
  header.writeUInt16LE(height, 14);
  // Times are in thousandths of a second.
  header.writeUInt32LE(1000, 16);
  header.writeUInt32LE(1, 20);
  return header;
}

function ivfFrame(jpeg: Buffer, timeMs: number): Buffer {
  const header = Buffer.alloc(12);
  header.writeUInt32LE(jpeg.length);
  header.writeBigUInt64LE(BigInt(timeMs), 4);
  return Buffer.concat([header, jpeg]);
}

/** Makes an H.264 MP4 of JPEGs of one size. ffmpeg finishes the file when its input ends, also if the daemon dies. */
export class Encoder {
  #lastMs = -1;
  #said = "";

  private constructor(private readonly process: ProcessTree) {
    process.child.stdout.resume();
    process.child.stderr.on("data", (chunk: Buffer) => {
      this.#said = shorten(`${this.#said}${chunk}`, 400);
    });
  }

  static async start({ program, env }: Ffmpeg, size: Size, path: string): Promise<Encoder> {
    const scale = Math.min(1, LONGEST_SIDE / Math.max(size.width, size.height));
    // H.264 needs even sides, and many phones have an odd one.
    const [width, height] = [size.width, size.height].map((side) => 2 * Math.ceil((side * scale) / 2));
    const args = [
      ...["-v", "error", "-y", "-probesize", "32", "-f", "ivf", "-i", "pipe:0"],
      ...["-vf", `scale=${width}:${height}:out_range=tv,setsar=1,format=yuv420p`],
      ...["-fps_mode", "passthrough", "-enc_time_base", "1:1000", "-c:v", "libx264", "-preset", "superfast"],
      ...[
        "-tune",
        "zerolatency",
        "-x264-params",
        "force-cfr=0",
        "-movflags",
        "+faststart",
        "-f",
        "mp4",
        `file:${path}`,
      ],
    ];
    const encoder = new Encoder(await ProcessTree.start(program, args, { env }));
    encoder.process.child.stdin.write(ivfHeader(size));
    return encoder;
  }

  /** Adds a picture that shows from this time on. Resolves once ffmpeg has taken it. */
  async add(jpeg: Buffer, timeMs: number): Promise<void> {
    this.#lastMs = Math.max(this.#lastMs + 1, Math.round(timeMs));
    const frame = ivfFrame(jpeg, this.#lastMs);
    const failure = await new Promise((resolve) => this.process.child.stdin.write(frame, resolve));
    if (failure) await this.finish();
  }

  /** Resolves once the file is whole. */
  async finish(): Promise<void> {
    const { child, exited } = this.process;
    child.stdin.end();
    const exit = await exited;
    if (exit.exitCode === 0) return;
    const message = `ffmpeg ${describeExit(exit)}: ${this.#said.trim() || "it gave no reason"}. Check that it is 5.1 or later with libx264, and that the disk has room.`;
    throw new HandsetError("action_failed", message);
  }

  end(): Promise<void> {
    return this.process.end();
  }
}
