import { type ChildProcessByStdio, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { mkdir, mkdtemp, readdir, readFile, rm, rmdir, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import type { Readable } from "node:stream";
import { MAX_SOCKET_PATH_BYTES } from "../../../../host/places.js";
import { LineSplitter } from "../../../../host/socket/lines.js";
import { loadCure } from "../../../../host/toolchains/xcode.js";
import { xcodeCure } from "../../../../host/toolchains/xcode-setup.js";
import { HandsetError, messageOf } from "../../../../protocol/errors.js";
import { type Context, untilAborted, within } from "../../../runtime/context.js";
import type { DriverSetup } from "../../driver.js";
import { endOrphans } from "../shared/orphans.js";
import type { RunningCompanion } from "./companion.js";

const KILL_AFTER_MS = 2000;
const READY_TIMEOUT_MS = 30_000;
const KEPT_STDERR_CHARS = 1000;
const MAX_LINE_BYTES = 4096;
const SPARE_FOLDER_PREFIX = "/tmp/handset-idb-";
/** Every companion's default for debugserver is 10881, which two simulators could not share. */
const FIRST_DEBUG_PORT = 20881;

type Child = ChildProcessByStdio<null, Readable, Readable>;

/**
 * Runs idb_companion processes. Nothing ties one to its parent, so each is recorded in the home before it starts, and
 * the next daemon ends those that a killed one left. A record holds the socket's path, which is random and on the
 * command line: unlike a pid, it cannot come to mean another process.
 */
export class CompanionProcesses {
  readonly #folder: string;
  readonly #debugPorts = new Map<string, number>();
  #swept: Promise<void> | undefined;

  constructor(private readonly setup: DriverSetup) {
    this.#folder = join(setup.home, "companions");
  }

  /** Ends the companions of earlier daemons, once. Never rejects. */
  sweep(ctx: Context): Promise<void> {
    this.#swept ??= within(ctx, { timeoutMs: 20_000 }, (ctx) => this.#sweep(ctx)).catch((error: unknown) =>
      ctx.log.warn({ error: messageOf(error) }, "could not end the companions of an earlier daemon"),
    );
    return this.#swept;
  }

  async start(program: string, target: { udid: string; set?: string }, ctx: Context): Promise<RunningCompanion> {
    await this.sweep(ctx);
    const socket = await this.#reserveSocket();
    // Never a TCP port: the companion binds every interface, with no authentication.
    const args = ["--udid", target.udid, "--grpc-domain-sock", socket, "--only", "simulator", "--log-level", "info"];
    // An input connection that outlives a reboot hangs for ever, so the companion goes when its simulator does.
    args.push("--terminate-offline", "1", ...(target.set ? ["--device-set-path", target.set] : []));
    const debugPort = this.#debugPorts.get(target.udid) ?? FIRST_DEBUG_PORT + this.#debugPorts.size;
    this.#debugPorts.set(target.udid, debugPort);
    args.push("--debug-port", String(debugPort));
    const child = spawn(program, args, { env: this.setup.env, stdio: ["ignore", "pipe", "pipe"] });
    let stderr = "";
    let released = false;
    const keep = (line: Buffer) => {
      // It logs the environment of each app that it launches, which may hold secrets.
      if (!line.includes(" environment: ")) stderr = `${stderr}${line}\n`.slice(-KEPT_STDERR_CHARS);
    };
    const lines = new LineSplitter(MAX_LINE_BYTES, { line: keep, overflow: keep });
    child.stderr.on("data", (chunk: Buffer) => lines.push(chunk));
    const exited = new Promise<string>((resolve) => {
      child.on("error", (error) => resolve(error.message));
      child.on("exit", (code, signal) => resolve(signal ?? `exit status ${code}`));
    }).then(async (how) => {
      await this.#forget(socket).catch(() => {});
      lines.end();
      if (!released) ctx.log.warn({ udid: target.udid, how, stderr }, "idb_companion ended");
      return how;
    });
    const release = async () => {
      released = true;
      child.kill("SIGTERM");
      await exited.finally(ctx.clock.after(KILL_AFTER_MS, () => child.kill("SIGKILL")));
      child.stdout.destroy();
      child.stderr.destroy();
    };
    const failed = exited.then((how) => {
      const said = stderr.trim().split("\n").slice(-3).join(" ") || "it said nothing";
      const message = `idb_companion ended as it started (${how}): ${said}. ${startCure(stderr)}`;
      throw new HandsetError("device_not_ready", message);
    });
    try {
      const started = Promise.race([readyLine(child), failed]);
      started.catch(() => {});
      const limit = { timeoutMs: READY_TIMEOUT_MS, what: "Starting idb_companion" };
      await within(ctx, limit, ({ signal }) => untilAborted(started, signal));
    } catch (error) {
      await release();
      throw error;
    }
    return { endpoint: { target: `unix:${socket}`, label: "idb_companion" }, release };
  }

  /** In the home where the path fits a socket's address, else in a private folder under /tmp. */
  async #reserveSocket(): Promise<string> {
    await mkdir(this.#folder, { recursive: true, mode: 0o700 });
    const name = `${randomBytes(6).toString("hex")}.sock`;
    const inHome = join(this.#folder, name);
    const fits = Buffer.byteLength(inHome) <= MAX_SOCKET_PATH_BYTES && /^[\w ./-]+$/.test(inHome);
    const socket = fits ? inHome : join(await mkdtemp(SPARE_FOLDER_PREFIX), name);
    await writeFile(this.#record(socket), socket, { mode: 0o600 });
    return socket;
  }

  #record(socket: string): string {
    return join(this.#folder, `${basename(socket)}.path`);
  }

  async #forget(socket: string): Promise<void> {
    await rm(socket, { force: true });
    if (socket.startsWith(SPARE_FOLDER_PREFIX)) await rmdir(dirname(socket)).catch(() => {});
    await rm(this.#record(socket), { force: true });
  }

  async #sweep(ctx: Context): Promise<void> {
    const sockets: string[] = [];
    for (const name of await readdir(this.#folder).catch(() => [])) {
      if (!name.endsWith(".sock.path")) continue;
      const record = join(this.#folder, name);
      const socket = await readFile(record, "utf8");
      if (this.#record(socket) === record) sockets.push(socket);
      else await rm(record);
    }
    if (sockets.length === 0) return;
    const marks = sockets.map((socket) => ` --grpc-domain-sock ${socket} `);
    await endOrphans("the companions", marks, this.setup.env, ctx);
    for (const socket of sockets) await this.#forget(socket);
  }
}

function startCure(said: string): string {
  return loadCure(said) ?? xcodeCure(said) ?? "Run `handset doctor`.";
}

/** The companion prints a line of JSON with its socket's path once it listens. */
function readyLine(child: Child): Promise<void> {
  return new Promise((resolve) => {
    const lines = new LineSplitter(MAX_LINE_BYTES, {
      line: (line) => line.includes('"grpc_path"') && resolve(),
      overflow() {},
    });
    child.stdout.on("data", (chunk: Buffer) => lines.push(chunk));
  });
}
