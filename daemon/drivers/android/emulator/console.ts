import { readFile } from "node:fs/promises";
import { connect } from "node:net";
import { homedir } from "node:os";
import { basename, join } from "node:path";
import { errnoOf, HandsetError } from "../../../../protocol/errors.js";
import { type Context, within } from "../../../runtime/context.js";
import { ByteStream } from "../adb/stream.js";

const ANSWER_MS = 5000;
const MAX_ANSWER_BYTES = 1024 * 1024;
const TOKEN_FILE = ".emulator_console_auth_token";

/** The console is no service of adb's: it listens on loopback, at the number in the emulator's serial. */
export function consolePort(serial: string): number | undefined {
  const port = Number(/^emulator-(\d+)$/.exec(serial)?.[1]);
  return port > 0 && port <= 65535 ? port : undefined;
}

/** The console names its token's file, which is in the home of whoever started it. No file of another name is read. */
async function tokenFor(greeting: string, env: NodeJS.ProcessEnv): Promise<string> {
  const named = /^'(.+)'\r?$/m.exec(greeting)?.[1] ?? "";
  const file = basename(named) === TOKEN_FILE ? named : join(env.HOME || homedir(), TOKEN_FILE);
  const token = (await readFile(file, "utf8").catch(() => "")).trim();
  if (token) return token;
  const message = `The emulator's console wants the token in ${file}, which handset cannot read. Start the emulator as this user.`;
  throw new HandsetError("action_failed", message);
}

/** Runs one command, as `adb emu` does, and gives the lines of its answer. */
export async function askConsole(
  { port, env }: { port: number; env: NodeJS.ProcessEnv },
  words: readonly (string | number)[],
  ctx: Context,
): Promise<string> {
  const command = words.join(" ");
  if (/[\r\n]/.test(command)) {
    throw new HandsetError("invalid_params", "A command for the emulator's console cannot hold a line break.");
  }
  const broken = (cause?: Error) =>
    new HandsetError(
      "action_failed",
      `The emulator's console on port ${port} did not answer (${errnoOf(cause) ?? "it hung up"}). Restart the emulator.`,
    );

  return within(ctx, { timeoutMs: ANSWER_MS, what: "The emulator's console" }, async ({ signal }) => {
    const stream = new ByteStream(connect({ host: "127.0.0.1", port, noDelay: true }), signal, broken);
    let unread = "";
    const reply = async () => {
      for (;;) {
        // An AVD's name may begin with the same letters.
        const last = /^(OK|KO)(?=[: \r\n])(.*)\r?\n/m.exec(unread);
        if (last?.[1] === "KO") {
          const message = `The emulator's console refused "${words[0]}"${last[2]?.replace(/\.$/, "")}. Check the AVD's settings, or restart the emulator.`;
          throw new HandsetError("action_failed", message);
        }
        if (last) {
          const lines = unread.slice(0, last.index).trim();
          unread = unread.slice(last.index + last[0].length);
          return lines;
        }
        const chunk = await stream.next();
        if (!chunk || unread.length > MAX_ANSWER_BYTES) throw broken();
        unread += chunk.toString();
      }
    };
    try {
      const greeting = await reply();
      if (greeting.includes("Authentication required")) {
        await stream.write(`auth ${await tokenFor(greeting, env)}\n`);
        await reply();
      }
      await stream.write(`${command}\n`);
      return await reply();
    } finally {
      stream.close();
    }
  });
}
