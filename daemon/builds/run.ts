import type { FileHandle } from "node:fs/promises";
import type { Readable } from "node:stream";
import { stripVTControlCharacters } from "node:util";
import { type Exit, ProcessTree } from "../../host/processes/tree.js";
import { LineSplitter } from "../../host/socket/lines.js";
import { errnoOf } from "../../protocol/errors.js";
import type { BuildCommand } from "../../protocol/models/build.js";
import { type Context, untilAborted } from "../runtime/context.js";
import { Findings, type LogReader } from "./findings.js";

/** A compiler's own command line can run to megabytes. No diagnostic needs more than this. */
const MAX_LINE_BYTES = 4096;
const MAX_LOG_BYTES = 512 * 1024 * 1024;
const KEPT_LINES = 8;
/** Gradle's daemon and a script's background job can hold the pipes open long after the build has ended. */
const QUIET_MS = 1000;

/** Runs a build's commands, and keeps what they print. */
export class BuildRun {
  readonly findings = new Findings();
  /** For a failure that printed no diagnostic. */
  readonly lastLines: string[] = [];
  #logged = 0;
  #step = "";
  /** Chunks read so far, and those that are still being passed on. */
  #chunks = { read: 0, pending: 0 };

  constructor(
    private readonly log: FileHandle,
    private readonly options: { env: NodeJS.ProcessEnv; streamLog: boolean },
  ) {}

  /** Tells the caller what the build is at. */
  step(message: string, ctx: Context): void {
    if (message !== this.#step) ctx.progress({ message });
    this.#step = message;
  }

  /** When the context aborts, it rejects once every process of the build has gone. */
  async execute(command: BuildCommand, newReader: () => LogReader, ctx: Context): Promise<Exit> {
    ctx.signal.throwIfAborted();
    const { program, args, cwd } = command;
    const tree = await ProcessTree.start(program, args, { cwd, env: { ...this.options.env, ...command.env } });
    const { stdin, stdout, stderr } = tree.child;
    stdin.end();
    const reading = Promise.all([
      this.#read(stdout, "stdout", newReader(), ctx),
      this.#read(stderr, "stderr", newReader(), ctx),
    ]);
    try {
      const exit = await untilAborted(Promise.race([tree.exited, reading.then(() => tree.exited)]), ctx.signal);
      await this.#drain(reading, ctx);
      if (exit.signal) await tree.end();
      return exit;
    } catch (error) {
      await tree.end();
      throw error;
    } finally {
      stdout.destroy();
      stderr.destroy();
      await reading.catch(() => {});
    }
  }

  /** Waits until the pipes close, or until what the program left in them has surely been read. */
  async #drain(reading: Promise<unknown>, ctx: Context): Promise<void> {
    const closed = reading.then(() => true);
    // A pipe holds at most a few chunks, so anything after those is another process's.
    const enough = this.#chunks.read + 64;
    for (;;) {
      const before = this.#chunks.read;
      let cancel = () => {};
      const quiet = new Promise<false>((resolve) => {
        cancel = ctx.clock.after(QUIET_MS, () => setImmediate(resolve, false));
      });
      if (await untilAborted(Promise.race([closed, quiet]), ctx.signal).finally(cancel)) return;
      const { read, pending } = this.#chunks;
      if (read >= enough || (read === before && pending === 0)) return;
    }
  }

  async #read(source: Readable, stream: "stdout" | "stderr", reader: LogReader, ctx: Context): Promise<void> {
    const take = (bytes: Buffer) => {
      const line = stripVTControlCharacters(bytes.toString("utf8", 0, MAX_LINE_BYTES)).trimEnd();
      if (line === "") return;
      if (this.lastLines.push(line.slice(0, 300)) > KEPT_LINES) this.lastLines.shift();
      reader.line(line);
    };
    const lines = new LineSplitter(MAX_LINE_BYTES, { line: take, overflow: take });
    try {
      for await (const chunk of source) {
        this.#chunks.read++;
        this.#chunks.pending++;
        lines.push(chunk);
        await this.#record(chunk);
        if (this.options.streamLog) {
          await untilAborted(ctx.send({ output: { stream, data: chunk.toString("base64") } }), ctx.signal);
        }
        this.#chunks.pending--;
      }
    } catch (error) {
      if (errnoOf(error) !== "ERR_STREAM_PREMATURE_CLOSE") throw error;
    } finally {
      lines.end();
      reader.end();
    }
  }

  async #record(chunk: Buffer): Promise<void> {
    if (this.#logged > MAX_LOG_BYTES) return;
    this.#logged += chunk.length;
    await this.log.appendFile(this.#logged > MAX_LOG_BYTES ? "\n[The log is cut here: it grew too long.]\n" : chunk);
  }
}
