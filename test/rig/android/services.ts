import { spawn } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { constants } from "node:os";
import { dirname, join } from "node:path";
import type { Duplex } from "node:stream";
import type { OpenService } from "./adbd.js";
import type { FakeDevice } from "./device.js";
import { reverseService } from "./reverse.js";

const SYNC_CHUNK_BYTES = 64 * 1024;

/** Cuts a stream into messages whose header says how much data follows. */
function onMessages(stream: Duplex, headerBytes: number, lengthOf: (header: Buffer) => number, handle) {
  let unread = Buffer.alloc(0);
  stream.on("data", (chunk) => {
    unread = Buffer.concat([unread, chunk]);
    while (unread.length >= headerBytes && unread.length >= headerBytes + lengthOf(unread)) {
      const message = unread.subarray(0, headerBytes + lengthOf(unread));
      unread = unread.subarray(message.length);
      handle(message.subarray(0, headerBytes), message.subarray(headerBytes));
    }
  });
}

export function shellPacket(id: number, data: Buffer) {
  const header = Buffer.from([id, 0, 0, 0, 0]);
  header.writeUInt32LE(data.length, 1);
  return Buffer.concat([header, data]);
}

/** Runs a command line through a real `sh`, with the shell protocol or as a plain stream. */
function runShell(device: FakeDevice, line: string, framed: boolean, stream: Duplex, call: number) {
  const child = spawn(join(device.bin, "sh"), ["-c", device.toHost(line)], {
    cwd: device.root,
    env: { ...device.shellEnv, DEVICE_CALL: String(call) },
    detached: true,
  });
  device.outputs.set(
    call,
    (data) => new Promise((sent) => stream.write(framed ? shellPacket(1, data) : data, () => sent())),
  );
  // adbd throws away the input of a command that has stopped reading.
  child.stdin.on("error", () => {}).on("close", () => stream.resume());
  const feed = (data: Buffer) => {
    if (child.stdin.destroyed || child.stdin.write(data) || stream.isPaused()) return;
    stream.pause();
    child.stdin.once("drain", () => stream.resume());
  };
  if (framed) {
    onMessages(
      stream,
      5,
      (header) => header.readUInt32LE(1),
      ([id], data) => {
        if (id === 0) feed(data);
        if (id === 4) child.stdin.end();
      },
    );
  } else stream.on("data", feed);

  const outputs = [child.stdout, child.stderr];
  for (const [index, output] of outputs.entries()) {
    output.on("data", (data) => stream.write(framed ? shellPacket(index + 1, data) : data) || output.pause());
    stream.on("drain", () => output.resume());
  }
  let exited = false;
  child.on("close", (code, signal) => {
    exited = true;
    stream.end(framed ? shellPacket(3, Buffer.from([code ?? 128 + constants.signals[signal]])) : undefined);
  });
  stream.on("close", () => {
    device.outputs.delete(call);
    child.stdin.destroy();
    for (const output of outputs) output.destroy();
    try {
      if (!exited) process.kill(-child.pid, "SIGHUP");
    } catch {
      // It ended by itself just now.
    }
  });
}

/** As `runShell`, on a pseudo-terminal, which has one output and an input that cannot be closed. */
async function runOnTerminal(device: FakeDevice, line: string, options: string[], stream: Duplex) {
  const env = { ...device.shellEnv, DEVICE_CALL: String(device.calls.length - 1) };
  const name = options.find((option) => option.startsWith("TERM="))?.slice(5) ?? "dumb";
  const pty = await import("node-pty");
  if (stream.destroyed) return;
  const args = line ? ["-c", device.toHost(line)] : [];
  const child = pty.spawn(join(device.bin, "sh"), args, {
    name,
    env,
    cwd: device.root,
    cols: 1,
    rows: 1,
    encoding: null,
  });
  let exited = false;
  onMessages(
    stream,
    5,
    (header) => header.readUInt32LE(1),
    ([id], data) => {
      const [, rows, columns] = /^(\d+)x(\d+),\d+x\d+\0$/.exec(data.toString()) ?? [];
      if (!exited && id === 0) child.write(data);
      if (!exited && id === 5 && rows) child.resize(Number(columns), Number(rows));
    },
  );
  child.onData((data) => stream.write(shellPacket(1, data)));
  child.onExit(({ exitCode, signal }) => {
    exited = true;
    stream.end(shellPacket(3, Buffer.from([signal ? 128 + signal : exitCode])));
  });
  stream.on("close", () => exited || child.kill("SIGHUP"));
}

function runSync(device: FakeDevice, stream: Duplex) {
  const reply = (id: string, data: Buffer = Buffer.alloc(0)) => {
    const header = Buffer.alloc(8, id);
    header.writeUInt32LE(data.length, 4);
    stream.write(Buffer.concat([header, data]));
  };
  let upload = { path: "", mode: 0, chunks: [] };
  const lengthOf = (header: Buffer) => (header.toString("latin1", 0, 4) === "DONE" ? 0 : header.readUInt32LE(4));
  onMessages(stream, 8, lengthOf, (header: Buffer, data: Buffer) => {
    const id = header.toString("latin1", 0, 4);
    try {
      if (id === "SEND") {
        const [, path, mode] = /^(.*),(\d+)$/s.exec(data.toString());
        upload = { path, mode: Number(mode) & 0o777, chunks: [] };
      } else if (id === "DATA") {
        if (data.length > SYNC_CHUNK_BYTES) throw new Error("oversize data message");
        upload.chunks.push(data);
      } else if (id === "DONE") {
        mkdirSync(dirname(device.file(upload.path)), { recursive: true });
        writeFileSync(device.file(upload.path), Buffer.concat(upload.chunks), { mode: upload.mode });
        reply("OKAY");
      } else stream.end();
    } catch (error) {
      reply("FAIL", Buffer.from(error.code === "ENOENT" ? "open failed: No such file or directory" : error.message));
      stream.end();
    }
  });
}

export function servicesOf(device: FakeDevice): OpenService {
  return (name) => {
    device.calls.push(name);
    const [, service, options = "", rest] = /^(\w+)(,[^:]*)?:(.*)$/s.exec(name) ?? [];
    if (service === "shell" && options.split(",").includes("pty")) {
      return (stream) => void runOnTerminal(device, rest, options.split(","), stream);
    }
    if (service === "shell" || service === "exec") {
      const call = device.calls.length - 1;
      const run = (stream) => runShell(device, rest || "sh", options.split(",").includes("v2"), stream, call);
      device.timeline.push({ time: Date.now(), call: rest });
      const ms = device.setup.latencies?.shell;
      return ms ? (stream) => void setTimeout(() => stream.destroyed || run(stream), ms) : run;
    }
    if (service === "reverse") return reverseService(device, rest);
    if (service === "sync") return (stream) => runSync(device, stream);
    if (service === "localabstract") return device.ports.get(rest);
    return service === "tcp" ? device.ports.get(Number(rest)) : undefined;
  };
}
