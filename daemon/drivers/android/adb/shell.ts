import type { TerminalSize } from "../../operations/apps.js";
import type { ByteStream } from "./stream.js";

export const PACKET = { stdin: 0, stdout: 1, stderr: 2, exit: 3, closeStdin: 4, resize: 5 } as const;
const MAX_INPUT_PACKET_BYTES = 64 * 1024;

interface ShellOutput {
  stream: "stdout" | "stderr";
  data: Buffer;
}

/** A command that runs under adb's shell protocol, version 2. Closing it sends the command SIGHUP. */
export class ShellProcess {
  /** Set once `output` has ended. Death by a signal is 128 plus its number. */
  exitCode: number | undefined;

  constructor(private readonly stream: ByteStream) {}

  /** Throws `device_lost` when the stream ends with no exit code. */
  async *output(): AsyncGenerator<ShellOutput> {
    try {
      while (this.exitCode === undefined) {
        const header = await this.stream.read(5);
        const data = await this.stream.read(header.readUInt32LE(1));
        if (header[0] === PACKET.exit) this.exitCode = data[0];
        else if (header[0] === PACKET.stdout) yield { stream: "stdout", data };
        else if (header[0] === PACKET.stderr) yield { stream: "stderr", data };
      }
    } finally {
      this.close();
    }
  }

  async write(data: Uint8Array): Promise<void> {
    for (let start = 0; start < data.length; start += MAX_INPUT_PACKET_BYTES) {
      await this.#send(PACKET.stdin, data.subarray(start, start + MAX_INPUT_PACKET_BYTES));
    }
  }

  closeInput(): Promise<void> {
    return this.#send(PACKET.closeStdin, new Uint8Array());
  }

  /** Only a pseudo-terminal has a size. */
  resize({ rows, columns }: TerminalSize): Promise<void> {
    return this.#send(PACKET.resize, Buffer.from(`${rows}x${columns},0x0\0`));
  }

  close(): void {
    this.stream.close();
  }

  #send(id: number, data: Uint8Array): Promise<void> {
    const header = Buffer.from([id, 0, 0, 0, 0]);
    header.writeUInt32LE(data.length, 1);
    return this.stream.write(Buffer.concat([header, data]));
  }
}
