import { createWriteStream } from "node:fs";
import { finished } from "node:stream/promises";
import { describeExit, type Exit, ProcessTree } from "../../../../host/processes/tree.js";
import { LineSplitter } from "../../../../host/socket/lines.js";
import { type ErrorCode, HandsetError } from "../../../../protocol/errors.js";
import type { Clock } from "../../../runtime/clock.js";
import { atMost } from "../../../runtime/context.js";
import { Diagnosis } from "./causes.js";

const MAX_LINE_BYTES = 4096;
const MAX_LOG_BYTES = 16 * 1024 * 1024;
const MAX_QUOTED_CHARS = 300;
/** What it started may hold its pipes open. */
const DRAIN_MS = 1000;
const LISTENING = "ServerURLHere->";

export interface XcodebuildCommand {
  xcrun: string;
  args: string[];
  env: NodeJS.ProcessEnv;
  udid: string;
  logPath: string;
}

/** One run of xcodebuild on WebDriverAgent's project. */
export class Xcodebuild {
  readonly diagnosis: Diagnosis;
  /** Resolves once it has gone, and what it printed has been read. */
  readonly ended: Promise<Exit>;
  exit: Exit | undefined;
  /** The runner has said that it serves. Its log ends there, since the rest would hold what is typed. */
  isListening = false;

  private constructor(
    private readonly tree: ProcessTree,
    private readonly command: XcodebuildCommand,
    clock: Clock,
  ) {
    this.diagnosis = new Diagnosis(command.udid);
    const log = createWriteStream(command.logPath, { mode: 0o600 }).on("error", () => {});
    let logged = 0;
    const take = (bytes: Buffer) => {
      if (this.isListening) return;
      const line = bytes.toString("utf8", 0, MAX_LINE_BYTES).trim();
      logged += line.length;
      if (logged < MAX_LOG_BYTES) log.write(`${line}\n`);
      this.diagnosis.read(line);
      if (line.includes(LISTENING)) this.isListening = true;
    };
    const { stdin, stdout, stderr } = tree.child;
    stdin.end();
    const reading = [stdout, stderr].map((stream) => {
      const lines = new LineSplitter(MAX_LINE_BYTES, { line: take, overflow: take });
      stream.on("data", (chunk: Buffer) => lines.push(chunk));
      return finished(stream).then(
        () => lines.end(),
        () => {},
      );
    });
    this.ended = tree.exited.then(async (exit) => {
      await atMost(DRAIN_MS, clock, Promise.all(reading));
      stdout.destroy();
      stderr.destroy();
      await finished(log.end()).catch(() => {});
      this.exit = exit;
      return exit;
    });
  }

  static async start(command: XcodebuildCommand, clock: Clock): Promise<Xcodebuild> {
    const { xcrun, args, env } = command;
    return new Xcodebuild(await ProcessTree.start(xcrun, ["xcodebuild", ...args], { env }), command, clock);
  }

  async end(): Promise<void> {
    await this.tree.end();
    await this.ended;
  }

  /** `what` is a sentence without its stop. `otherwise` is the advice for a cause that is not known. */
  failure(code: ErrorCode, what: string, otherwise: string): HandsetError {
    const { cause, line } = this.diagnosis;
    const { logPath } = this.command;
    const how = this.exit ? describeExit(this.exit) : "gave no runner in time";
    const said = line && `, and said: ${line.slice(0, MAX_QUOTED_CHARS).replace(/\.$/, "")}`;
    const message = `${what}. ${cause?.advice ?? otherwise} xcodebuild ${how}${said}. Its log is ${logPath}`;
    return new HandsetError(code, message, { details: { cause: cause?.name, log: logPath } });
  }
}
