import type { Socket } from "node:net";
import { HandsetError } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";
import type { Transcript } from "../../transcript/transcript.js";
import { transcribeService } from "../transcript/services.js";
import type { AdbClient } from "./client.js";
import type { Command } from "./command.js";
import { cureFor, DUMP_TIMEOUT } from "./cures.js";
import { ShellProcess } from "./shell.js";
import { type ByteStream, MAX_OUTPUT_BYTES, tooMuchOutput, wasTaken } from "./stream.js";

type Abortable = Pick<Context, "signal">;

export type Input = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

const MAX_STDERR_LENGTH = 4096;

export interface ShellResult {
  exitCode: number;
  stdout: string;
  stderr: string;
}

/** A tool's own words, on one line, for a message. A Java stack trace is cut to its exceptions. */
export function excerpt(...outputs: string[]): string {
  const lines = outputs.flatMap((output) => output.split("\n")).map((line) => line.trim());
  const text = lines.filter((line) => line && !/^at [\w$.<>]+\(/.test(line)).join(" ");
  return text.length > 400 ? `${text.slice(0, 400)}…` : text.replace(/\.$/, "") || "no output";
}

export function commandFailed(what: string, { stdout, stderr }: ShellResult): HandsetError {
  const message = `${what} failed on the device: ${excerpt(stderr, stdout)}. ${cureFor(`${stderr}\n${stdout}`)}`;
  return new HandsetError("action_failed", message);
}

/** Some of Android's tools report a failure in words and still exit 0, as `dumpsys` does of a service that is down. */
export function complains({ stdout, stderr }: ShellResult): boolean {
  return /^Error\b|Exception\b|Can't find service|Failure calling service/m.test(stderr) || DUMP_TIMEOUT.test(stdout);
}

async function collect(process: ShellProcess): Promise<ShellResult> {
  const parts = { stdout: [] as Buffer[], stderr: [] as Buffer[] };
  let length = 0;
  for await (const { stream, data } of process.output()) {
    length += data.length;
    if (length > MAX_OUTPUT_BYTES) throw tooMuchOutput(MAX_OUTPUT_BYTES);
    parts[stream].push(data);
  }
  const text = (chunks: Buffer[]) => Buffer.concat(chunks).toString();
  return { exitCode: process.exitCode ?? -1, stdout: text(parts.stdout), stderr: text(parts.stderr) };
}

async function feed(process: ShellProcess, input: Input): Promise<void> {
  for await (const chunk of input) if (!(await wasTaken(process.write(chunk)))) return;
  await wasTaken(process.closeInput());
}

/** The services of one device. Each method is one call. */
export class DeviceLink {
  constructor(
    private readonly client: AdbClient,
    /** The request that selects the device, as it is connected now. Throws when it no longer is. */
    private readonly transport: () => string,
    readonly transcript?: Transcript,
  ) {}

  async open(service: string, ctx: Abortable): Promise<ByteStream> {
    const stream = await this.client.open([this.transport(), service], ctx.signal);
    if (this.transcript?.open) transcribeService(this.transcript, service, stream);
    return stream;
  }

  async spawn(command: Command, ctx: Abortable): Promise<ShellProcess> {
    return new ShellProcess(await this.open(`shell,v2,raw:${command}`, ctx));
  }

  /** Runs a command to its end. A non-zero exit is a result, not an error. */
  async shell(command: Command, ctx: Abortable, input?: Input): Promise<ShellResult> {
    const process = await this.spawn(command, ctx);
    const [result] = await Promise.all([collect(process), input && feed(process, input)]).finally(() =>
      process.close(),
    );
    return result;
  }

  /** Streams a command's stdout. `failed` makes the error for a non-zero exit. */
  async *stream(command: Command, failed: (result: ShellResult) => Error, ctx: Abortable): AsyncGenerator<Buffer> {
    const process = await this.spawn(command, ctx);
    let stderr = "";
    for await (const { stream, data } of process.output()) {
      if (stream === "stdout") yield data;
      else stderr = `${stderr}${data}`.slice(0, MAX_STDERR_LENGTH);
    }
    if (process.exitCode !== 0) throw failed({ exitCode: process.exitCode ?? -1, stdout: "", stderr });
  }

  /** As `shell`, for a command whose exit code can be believed. `what` names it in the error. */
  async check(what: string, command: Command, ctx: Abortable): Promise<string> {
    const result = await this.shell(command, ctx);
    if (result.exitCode !== 0 || complains(result)) throw commandFailed(what, result);
    return result.stdout;
  }

  /** Binary-safe, but with stderr mixed in and no exit code: the caller must recognise a whole answer. */
  async exec(command: Command, ctx: Abortable): Promise<Buffer> {
    const stream = await this.open(`exec:${command}`, ctx);
    return stream.readToEnd().finally(() => stream.close());
  }

  /** A connection to a port on the device. It belongs to the caller, and outlives the signal. */
  async connect(port: number, ctx: Abortable): Promise<Socket> {
    return (await this.open(`tcp:${port}`, ctx)).release();
  }
}
