import { quoteWord } from "../../../host/processes/quote.js";
import type { DeviceTarget } from "../../../protocol/define.js";
import { isRecord } from "../../../protocol/envelope.js";
import { hasCode } from "../../../protocol/errors.js";
import type { MethodName, MethodParams, MethodResult } from "../../../protocol/methods/index.js";
import type { ToolResult } from "../../../protocol/methods/mcp.js";
import type { Platform } from "../../../protocol/models/device.js";
import type { ToolName } from "../../../protocol/tools/index.js";
import { findBuiltInTool, propertiesOf } from "../../library/catalog.js";
import { HandsetClient } from "../../library/client.js";
import type { CallOptions, ProgressReport } from "../../library/connection.js";
import { type CallParameters, type ToolAnswer, type ToolParameters, unwrapResult } from "../../library/results.js";
import type { LazyCommand } from "./command.js";
import { deviceIdFor, isPlainlyAnId } from "./device-name.js";
import { EXIT } from "./exit.js";
import { describeCrash, formatDuration, safeText, toJson } from "./format.js";
import { isTerminal, writeStderr, writeStdout } from "./output.js";
import { ProgressLine } from "./progress.js";

/** The flags that every command takes. */
export interface GlobalOptions {
  json?: boolean;
  device?: string;
  platform?: Platform;
  session?: string;
  timeout?: number;
  idempotencyKey?: string;
}

const STOP_SIGNALS = { SIGHUP: 129, SIGINT: EXIT.interrupted, SIGTERM: 143 } as const;

/** What `export HANDSET_SESSION=$(handset acquire)` leaves when it fails. */
const EMPTY_SESSION =
  "warning: HANDSET_SESSION is empty, so this uses no lease. Acquire again, or `unset HANDSET_SESSION`.";

/** What a running command works with: the global flags, the daemon and the terminal. */
export class Cli {
  readonly options: GlobalOptions;
  readonly #stop = new AbortController();
  /** Connects on first use, and starts the daemon when none runs. Closed when the command ends. */
  readonly client = new HandsetClient({ start: true, signal: this.#stop.signal });
  readonly #progress = isTerminal(2) && process.env.TERM !== "dumb" ? new ProgressLine() : undefined;
  /** Without a terminal, each reason for waiting is told once. */
  readonly #toldWaits = new Set<string>();
  readonly #heldRemarks = new Set<string>();

  constructor(readonly command: LazyCommand) {
    this.options = command.optsWithGlobals<GlobalOptions>();
  }

  get json(): boolean {
    return this.options.json === true;
  }

  /** Aborts on Ctrl-C, SIGTERM or SIGHUP, and when stdout's reader has gone. */
  get signal(): AbortSignal {
    return this.#stop.signal;
  }

  /** `--device`, `--platform` and `--session` as a tool's arguments. */
  get target(): DeviceTarget {
    const { device, platform, session } = this.options;
    return { deviceId: device, platform, sessionUuid: session || undefined };
  }

  /** `--session`, when it was typed and not inherited. */
  get typedSession(): string | undefined {
    return this.command.getOptionValueSourceWithGlobals("session") === "cli" ? this.options.session : undefined;
  }

  /** `--timeout`, Ctrl-C and the progress line, for a call made on `client` or on a lease. */
  get callOptions(): CallOptions {
    return {
      signal: this.signal,
      timeoutMs: this.options.timeout,
      onProgress: (report) => this.progress(report),
      onLeased: ({ sessionId, deviceId, deviceName, ttlMs }) => {
        const lease = `${deviceName} (${deviceId}) until ${formatDuration(ttlMs)} after its last use`;
        const release = `handset release ${quoteWord(sessionId)}`;
        this.#remark(
          `There was no session ${JSON.stringify(sessionId)}, so it leased ${lease}. \`${release}\` ends that.`,
        );
      },
    };
  }

  request<Name extends MethodName>(
    method: Name,
    ...[params, options]: CallParameters<MethodParams<Name>>
  ): Promise<MethodResult<Name>> {
    const usual = this.#optionsFor({ mayLease: method === "daemon/acquireSession" });
    return this.client.call(method, params as object, { ...usual, ...options }) as Promise<MethodResult<Name>>;
  }

  /** Runs a tool on the device that the global flags choose. A failure is thrown. */
  async tool<Name extends ToolName>(name: Name, ...[args, options]: ToolParameters<Name>): Promise<ToolAnswer<Name>> {
    return unwrapResult(name, await this.callTool(name, args as object, options)) as ToolAnswer<Name>;
  }

  /** As `tool`, without types, giving the MCP result as it came. */
  callTool(name: string, args: object = {}, options?: CallOptions): Promise<ToolResult> {
    const tool = findBuiltInTool(name);
    const target = Object.entries(this.target).filter(([field]) => !tool || field in propertiesOf(tool));
    const given = Object.entries(args).filter(([, value]) => value !== undefined);
    // The key belongs to the command's action, not to what it reads on the way.
    const idempotencyKey = tool?.annotations?.readOnlyHint ? undefined : this.options.idempotencyKey;
    const sent = Object.fromEntries([...target, ...given]);
    const usual = this.#optionsFor({ mayLease: sent.sessionUuid !== undefined });
    const lacksTarget = tool?._meta?.needs !== undefined && (sent.sessionUuid ?? sent.deviceId) === undefined;
    if (lacksTarget && this.options.session === "") this.#remark(EMPTY_SESSION);
    return this.client.callTool(name, sent, { ...usual, idempotencyKey, ...options });
  }

  /** Progress costs a round trip. Without a terminal, only a call that may lease has any to tell. */
  #optionsFor({ mayLease }: { mayLease: boolean }): CallOptions {
    return this.#progress || mayLease ? this.callOptions : { ...this.callOptions, onProgress: undefined };
  }

  /** Prints `result` with `--json`, and otherwise what `forPeople` makes of it, and its warnings. */
  async print(result: unknown, forPeople: () => string): Promise<void> {
    if (this.json) return this.printJson(result);
    await this.line(forPeople());
    await this.warnOf(result);
  }

  /** Tells on stderr of a result's warnings, and of the crash that it saw. */
  async warnOf(result: unknown): Promise<void> {
    if (!isRecord(result)) return;
    const { warnings, trouble } = result;
    for (const warning of Array.isArray(warnings) ? warnings : []) {
      this.note(`warning: ${await this.reword(String(warning))}`);
    }
    const crash = isRecord(trouble) && describeCrash(trouble);
    if (crash) this.note(crash);
  }

  /** A message of the daemon's, with commands and flags in place of tools and arguments. */
  async reword(message: string): Promise<string> {
    return (await import("./advice.js")).rewordFor(this.command, message);
  }

  printJson(value: unknown): Promise<void> {
    return this.write(`${toJson(value, isTerminal(1) ? 2 : undefined)}\n`);
  }

  /** Text for people on stdout, made safe for a terminal. Empty text prints nothing. */
  async line(text: string): Promise<void> {
    if (text !== "") await this.write(`${safeText(text)}\n`);
  }

  /** Bytes on stdout as they are. Awaiting it keeps a long stream in constant memory. */
  async write(data: string | Uint8Array): Promise<void> {
    this.#progress?.clear();
    if (!(await writeStdout(data))) this.#stop.abort(EXIT.ok);
  }

  /** A remark on stderr, which stays out of pipes. */
  note(text: string): void {
    this.#progress?.clear();
    writeStderr(`${safeText(text)}\n`);
  }

  /** With `--json`, the stderr of a failure is one JSON value, so a remark waits until the command has passed. */
  #remark(text: string): void {
    if (this.json) this.#heldRemarks.add(text);
    else this.note(text);
  }

  /** Shows progress on a terminal. Elsewhere it tells only of a wait for a device, which would look like a hang. */
  progress(report: ProgressReport): void {
    this.#progress?.show(report);
    const { waiting, message = "" } = report;
    if (this.#progress || this.json || !waiting || this.#toldWaits.has(message)) return;
    this.#toldWaits.add(message);
    this.note(message);
  }

  /** Erases the progress line, before something else writes to the terminal. */
  clearProgress(): void {
    this.#progress?.clear();
  }

  /** Runs a command's work. The first signal cancels it, and a second one ends the process at once. */
  async run(work: () => unknown): Promise<void> {
    const listeners = Object.entries(STOP_SIGNALS).map(([name, code]) => {
      const listener = () => (this.signal.aborted ? process.exit(code) : this.#stop.abort(code));
      process.on(name, listener);
      return () => process.off(name, listener);
    });
    try {
      await this.#resolveDevice();
      await work();
      for (const remark of this.#heldRemarks) this.note(remark);
    } catch (error) {
      const stopped = hasCode(error, "cancelled") || error === this.signal.reason || isAbortError(error);
      if (!this.signal.aborted || !stopped) throw error;
      process.exitCode = this.signal.reason;
    } finally {
      this.#progress?.clear();
      await this.client.close();
      for (const remove of listeners) remove();
    }
  }

  /** Turns a name in `--device` into an id, so that every command deals in ids alone. */
  async #resolveDevice(): Promise<void> {
    const { device, session } = this.options;
    if (device === undefined || isPlainlyAnId(device)) return;
    // The command's own call will say why the daemon does not answer, and `handset mcp` must start regardless.
    const listing = await this.tool("listDevices").catch(() => undefined);
    this.options.device = deviceIdFor(device, listing?.devices ?? [], session);
  }
}

function isAbortError(error: unknown): boolean {
  return error instanceof Error && error.name === "AbortError";
}
