import { delimiter, dirname, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { deserializeMessage, serializeMessage } from "@modelcontextprotocol/sdk/shared/stdio.js";
import type { Transport } from "@modelcontextprotocol/sdk/shared/transport.js";
import type { JSONRPCMessage } from "@modelcontextprotocol/sdk/types.js";
import { describeExit, ProcessTree } from "../../host/processes/tree.js";
import { readLines } from "../../host/socket/lines.js";
import type { MountConfig } from "../../protocol/config/mounts.js";
import { HandsetError } from "../../protocol/errors.js";

const MAX_MESSAGE_BYTES = 32 * 1024 * 1024;
const MAX_REMARK_BYTES = 300;
const KEPT_REMARKS = 5;
const LAST_WORDS_MS = 250;
/** A daemon started from a shell has that shell's secrets, which are not a third party's to see. */
const INHERITED = ["HOME", "USER", "LOGNAME", "SHELL", "TMPDIR", "LANG", "DEVELOPER_DIR"];

/**
 * MCP over a child's stdin and stdout. The SDK's own stdio transport ends only the child, which for `npx` and `xcrun`
 * need not be the server, and it holds a line of any length.
 */
export class ServerProcess implements Transport {
  onclose?: () => void;
  onmessage?: (message: JSONRPCMessage) => void;
  isOpen = true;
  /** Why it is over, such as "exited with status 1". Undefined while it runs, and when it was simply closed. */
  fate: string | undefined;
  readonly #remarks: string[] = [];

  private constructor(private readonly tree: ProcessTree) {}

  static async spawn(config: MountConfig, home: string, daemonEnv: NodeJS.ProcessEnv): Promise<ServerProcess> {
    const env = {
      ...Object.fromEntries(INHERITED.map((name) => [name, daemonEnv[name]])),
      // launchd's PATH has no Node, and most servers are started with node or npx.
      PATH: [daemonEnv.PATH, dirname(process.execPath)].filter(Boolean).join(delimiter),
      ...config.env,
    };
    const cwd = resolve(home, config.cwd ?? ".");
    return new ServerProcess(await ProcessTree.start(config.command, config.args, { env, cwd }));
  }

  /** The last lines of its stderr, and of what was not MCP on its stdout. */
  get lastWords(): string {
    return this.#remarks.join(" | ");
  }

  async start(): Promise<void> {
    const { exited } = this.tree;
    const messages = this.#readMessages().catch(() => {});
    const read = Promise.allSettled([messages, this.#readRemarks()]);
    const soon = () => sleep(LAST_WORDS_MS, undefined, { ref: false });
    void Promise.race([exited, messages]).then(async () => {
      const [exit] = await Promise.all([Promise.race([exited, soon()]), Promise.race([read, soon()])]);
      await this.close(exit ? describeExit(exit) : "closed its output");
    });
  }

  async send(message: JSONRPCMessage): Promise<void> {
    const { stdin } = this.tree.child;
    if (stdin.writableLength > MAX_MESSAGE_BYTES) {
      throw new HandsetError("overloaded", "The mounted server has stopped reading its requests. Retry later.");
    }
    stdin.write(serializeMessage(message));
  }

  async close(fate?: string): Promise<void> {
    if (this.isOpen) {
      this.isOpen = false;
      this.fate = fate;
      this.onclose?.();
    }
    const { stdin, stdout, stderr } = this.tree.child;
    // The tree is surveyed first: a server that leaves when its input ends would orphan what it started.
    await this.tree.end();
    for (const stream of [stdin, stdout, stderr]) stream.destroy();
  }

  async #readMessages(): Promise<void> {
    for await (const line of readLines(this.tree.child.stdout, MAX_MESSAGE_BYTES)) {
      if (Buffer.byteLength(line) >= MAX_MESSAGE_BYTES) {
        return this.close(`sent a message of more than ${MAX_MESSAGE_BYTES} bytes`);
      }
      try {
        this.onmessage?.(deserializeMessage(line));
      } catch {
        // Many servers print a banner on stdout.
        this.#remark(line);
      }
    }
  }

  async #readRemarks(): Promise<void> {
    for await (const line of readLines(this.tree.child.stderr, MAX_REMARK_BYTES)) this.#remark(line);
  }

  #remark(line: string): void {
    if (this.#remarks.push(line.slice(0, MAX_REMARK_BYTES)) > KEPT_REMARKS) this.#remarks.shift();
  }
}
