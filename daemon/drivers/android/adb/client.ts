import { connect } from "node:net";
import { INSTALL_ADB } from "../../../../host/toolchains/android-sdk.js";
import { errnoOf, HandsetError } from "../../../../protocol/errors.js";
import { type AdbAddress, describeAddress } from "./address.js";
import { ByteStream } from "./stream.js";

const MAX_REQUEST_BYTES = 0xffff;
const KEEP_ALIVE_MS = 10_000;

const REFUSALS: [RegExp, HandsetError["code"], string][] = [
  [/^(device .*not found|no device|device offline)/, "device_lost", "Check that it is running and connected"],
  [
    /^(device (unauthorized|still)|insufficient permissions|more than one)/,
    "device_not_ready",
    "`handset devices` says what it needs",
  ],
  [
    /^unknown host service/,
    "missing_program",
    `The adb server is too old. Install a current adb with \`${INSTALL_ADB}\`, then run \`adb kill-server\``,
  ],
];

/** The server answered FAIL. */
export class AdbRefusal extends HandsetError {
  constructor(readonly reason: string) {
    const [firstLine] = reason.split("\n");
    const [, code = "action_failed", cure = "Check that the device has finished starting, then retry"] =
      REFUSALS.find(([words]) => words.test(reason)) ?? [];
    super(code, `adb refused the request: ${firstLine?.replace(/\.$/, "")}. ${cure}.`);
  }
}

export function isConnectionRefused(error: unknown): boolean {
  return error instanceof Error && ["ECONNREFUSED", "ENOENT"].includes(errnoOf(error.cause) ?? "");
}

function frame(service: string): Buffer {
  const length = Buffer.byteLength(service);
  if (length > MAX_REQUEST_BYTES) {
    const message = `The command is ${length} bytes long, and adb carries at most ${MAX_REQUEST_BYTES}. Send less at once.`;
    throw new HandsetError("too_large", message);
  }
  return Buffer.from(length.toString(16).padStart(4, "0") + service);
}

function notAdb(seen: string): HandsetError {
  const message = `Expected an adb server, but read ${JSON.stringify(seen)}. Check what is listening on its port.`;
  return new HandsetError("device_lost", message);
}

/** Four hex digits of length, then text. */
export async function readMessage(stream: ByteStream): Promise<string> {
  const length = (await stream.read(4)).toString("latin1");
  if (!/^[\da-f]{4}$/i.test(length)) throw notAdb(length);
  return (await stream.read(Number.parseInt(length, 16))).toString();
}

// Running `adb` costs a process for each call, and neither library for its socket would do. adbkit has no exit codes
// and no cancellation. @yume-chan/adb 2.6 does not quote arguments, drops offline devices while tracking, waits for
// ever after a reset, keeps every socket, and cuts a command over 65,535 bytes short in silence. Working around those
// would leave it only the framing.
/** Speaks to one adb server. Each service takes a connection of its own. */
export class AdbClient {
  constructor(readonly address: AdbAddress) {}

  /** Asks for each service in turn. The stream is then the last one's, and the caller closes it. */
  async open(services: readonly string[], signal: AbortSignal): Promise<ByteStream> {
    const requests = services.map(frame);
    signal.throwIfAborted();
    const socket = connect({
      host: "127.0.0.1",
      ...this.address,
      noDelay: true,
      // A host that vanishes sends no reset, and the tracking stream may be silent for days.
      keepAlive: true,
      keepAliveInitialDelay: KEEP_ALIVE_MS,
    });
    const stream = new ByteStream(socket, signal, (cause) => this.#broken(cause));
    try {
      for (const request of requests) {
        socket.write(request);
        const status = (await stream.read(4)).toString("latin1");
        if (status === "FAIL") throw new AdbRefusal(await readMessage(stream));
        if (status !== "OKAY") throw notAdb(status);
      }
      return stream;
    } catch (error) {
      stream.close();
      throw error;
    }
  }

  /** A service of the server itself that answers with one message, such as `host:devices-l`. */
  async query(service: string, signal: AbortSignal): Promise<string> {
    const stream = await this.open([service], signal);
    return readMessage(stream).finally(() => stream.close());
  }

  #broken(cause: Error | undefined): HandsetError {
    const seen = cause ? `failed (${errnoOf(cause) ?? cause.message})` : "ended in the middle of a command";
    const message =
      `The connection to the adb server at ${describeAddress(this.address)} ${seen}. ` +
      "Check that the server and the device are still up.";
    return new HandsetError("device_lost", message, { cause });
  }
}
