import type { Socket } from "node:net";

/** Thrown to end a program with a status and words on stderr. */
export class Exit extends Error {
  constructor(
    readonly status: number,
    stderr = "",
  ) {
    super(stderr);
  }
}

/** One run of `xcrun` or `idb_companion`, as the Mac sees it. */
export class Invocation {
  readonly program: string;
  readonly args: string[];
  readonly env: Record<string, string>;
  readonly pid: number;
  /** Resolves when the process has gone, however it went. */
  readonly gone: Promise<void>;
  /** Aborted then. */
  readonly signal: AbortSignal;
  readonly onTerminal: boolean;
  #onStdin = (_message) => {};
  #traps = new Map<string, () => void>();

  constructor(
    private readonly socket: Socket,
    start,
  ) {
    ({ program: this.program, args: this.args, env: this.env, pid: this.pid } = start);
    this.onTerminal = start.onTerminal;
    const gone = new AbortController();
    this.signal = gone.signal;
    socket.on("close", () => gone.abort());
    this.gone = new Promise((resolve) => socket.on("close", () => resolve()));
  }

  receive(message) {
    if (message.signal) this.#traps.get(message.signal)?.();
    else this.#onStdin(message);
  }

  stdout(data: string | Buffer) {
    this.#send("stdout", data);
  }

  stderr(data: string | Buffer) {
    this.#send("stderr", data);
  }

  stdin() {
    const chunks: Buffer[] = [];
    this.#send("readStdin");
    return new Promise<Buffer>((resolve) => {
      this.#onStdin = ({ stdin, stdinEnd }) =>
        stdinEnd ? resolve(Buffer.concat(chunks)) : chunks.push(Buffer.from(stdin, "hex"));
    });
  }

  /** Resolves at this signal, which then no longer ends the process. */
  trap(signal: NodeJS.Signals) {
    this.#send("trap", signal);
    return new Promise<void>((resolve) => this.#traps.set(signal, resolve));
  }

  /** Runs a real program in its place, on the same stdio. */
  handOver(path: string, args: string[], { cwd = "", env = this.env } = {}) {
    const variables = Object.entries(env).filter(([, value]) => value !== undefined);
    this.#send("handOver", [cwd, args.length + 1, path, ...args, ...variables.flat()].join("\0"));
  }

  exit(status: number) {
    this.#send("exit", String(status));
    this.socket.end();
  }

  /** A step for tool.pl. */
  #send(step: string, data: string | Buffer = "") {
    if (this.socket.writable) this.socket.write(`${step} ${Buffer.from(data).toString("hex")}\n`);
  }
}
