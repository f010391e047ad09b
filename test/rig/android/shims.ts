import { once } from "node:events";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { findProgram } from "../../../host/processes/programs.js";
import { quoteWord } from "../../../host/processes/quote.js";
import type { FakeDevice } from "./device.js";
import { installToolbox } from "./toolbox.js";

const MAX_INLINE_BYTES = 512;

/** What a command of the device can do, from inside its own process. */
export interface Io {
  device: FakeDevice;
  /** The number of the adb service call that it is part of, in `device.calls`. */
  call: number;
  pid: number;
  /** Aborts when the command's process has been killed. */
  signal: AbortSignal;
  out(data: string | Uint8Array): void;
  err(data: string): void;
  /** Writes straight to the call's stdout, past any pipe: for output that goes on, at no process a write. */
  stream(data: Buffer): Promise<void>;
  /** Reads this many bytes of its stdin, or fewer if that ends. */
  read(bytes: number): Promise<Buffer>;
  /** Has its process evaluate a line of bash, in which "$@" is its arguments: for `cd`, `exec` or `trap`. */
  run(script: string): void;
}

/** Returns its exit code, or nothing for 0. */
// biome-ignore lint/suspicious/noConfusingVoidType: most commands return nothing
export type DeviceCommand = (args: string[], io: Io) => number | void | Promise<number | void>;

/** The word that follows a flag. */
export const optionIn = (args: string[], flag: string) =>
  args.includes(flag) ? args[args.indexOf(flag) + 1] : undefined;

const untilKilled = ({ signal }: Io) => (signal.aborted ? Promise.resolve() : once(signal, "abort").then(() => {}));

// Starting Node for each command would cost more than the driver does, so a shim is a few lines of bash that hand
// its arguments to the device's process and carry out the steps that come back.
const shimScript = (bash: string, port: number) => `#!${bash}
exec 3<>/dev/tcp/127.0.0.1/${port}
printf '%s\\0' "$#" "$DEVICE_CALL" "$$" "\${0##*/}" "$@" >&3
while IFS= read -r -d '' step <&3; do eval "$step"; done
exit 137
`;

function makeIo(device: FakeDevice, socket: Socket, call: number, pid: number, scratch: () => string): Io {
  const killed = new AbortController();
  socket.on("close", () => killed.abort());
  const run = (script: string) => void socket.write(`${script}\0`);
  const print = (data: string | Uint8Array, redirect: string) => {
    if (typeof data === "string" && data.length <= MAX_INLINE_BYTES && !data.includes("\0")) {
      return run(`printf %s ${quoteWord(data)}${redirect}`);
    }
    if (killed.signal.aborted) return;
    const file = scratch();
    writeFileSync(file, data);
    run(`cat ${quoteWord(file)}${redirect}`);
  };
  return {
    device,
    call,
    pid,
    run,
    signal: killed.signal,
    out: (data) => print(data, ""),
    err: (data) => print(data, " >&2"),
    stream: async (data) => device.outputs.get(call)?.(data),
    async read(bytes) {
      const file = scratch();
      run(`head -c ${bytes} > ${quoteWord(file)}; printf . >&3`);
      await once(socket, "data", { signal: killed.signal });
      return readFileSync(file);
    },
  };
}

async function answer(command: DeviceCommand, words: string[], io: Io) {
  const { device } = io;
  device.commands.push(words);
  const canned = device.faults.commands?.find(
    ({ match, times = 1 }) => times > 0 && new RegExp(match).test(words.join(" ")),
  );
  if (canned?.times) canned.times--;
  if (canned?.disconnect) device.disconnect();
  if (canned?.hang || canned?.disconnect) return untilKilled(io);
  if (canned?.delayMs) await delay(canned.delayMs, undefined, { signal: io.signal });
  else if (canned) {
    io.out(canned.stdout ?? "");
    io.err(canned.stderr ?? "");
    return canned.exitCode;
  }
  await device.spend("commands", words.join(" "));
  return command(words.slice(1), io);
}

/** Fills the device's PATH with its commands. */
export async function installShims(device: FakeDevice, commands: Record<string, DeviceCommand>) {
  const { bin, folder } = device;
  let files = 0;
  const server = createServer({ noDelay: true }, (socket) => {
    const made: string[] = [];
    const scratch = () => made[made.push(join(folder, `io-${++files}`)) - 1];
    let request = Buffer.alloc(0);
    socket.on("error", () => {});
    socket.on("close", () => {
      for (const file of made) rmSync(file, { force: true });
    });
    socket.on("data", async function gather(chunk) {
      request = Buffer.concat([request, chunk]);
      const [count, call, pid, ...fields] = request.toString().split("\0");
      if (fields.length < Number(count) + 2) return;
      socket.off("data", gather);
      const words = fields.slice(0, -1).map((word) => device.fromHost(word));
      const io = makeIo(device, socket, Number(call), Number(pid), scratch);
      device.running.add(words);
      socket.on("close", () => device.running.delete(words));
      const code = await answer(commands[words[0]], words, io).catch((error) => {
        io.err(`Exception occurred while executing '${words[1]}':\n${error.stack}\n`);
        return 255;
      });
      device.settle();
      io.run(`exit ${code || 0}`);
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  mkdirSync(bin, { recursive: true });
  const script = shimScript(findProgram("bash", process.env, ["/bin"]), server.address().port);
  for (const name of Object.keys(commands)) writeFileSync(join(bin, name), script, { mode: 0o755 });
  installToolbox(device);
}
