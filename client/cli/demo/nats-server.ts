import { spawn } from "node:child_process";
import { once } from "node:events";
import { findProgram } from "../../../host/processes/programs.js";
import { HandsetError } from "../../../protocol/errors.js";

const START_MS = 60_000;
const INSTALL = process.platform === "darwin" ? "brew install nats-server" : "sudo apt-get install nats-server";

/** The shell ends the server and removes its folder when its input closes, as it does even if this process is killed. */
const WATCHED =
  'exec 3<&0; "$0" -c nats-server.conf & server=$!; { read -r _ <&3; kill $server; } 2>&- & wait $server; rm -rf "$1"';

export function findNatsServer(env: NodeJS.ProcessEnv, usualFolders = ["/usr/sbin", "/opt/homebrew/bin"]): string {
  const path = findProgram("nats-server", env, usualFolders);
  if (path) return path;
  throw new HandsetError("missing_program", `A farm needs nats-server, which was not found. Install it:\n  ${INSTALL}`);
}

/** Runs the server whose files are in `cwd`. Resolves to the function that ends it, and removes `scratch`. */
export async function startNatsServer(program: string, cwd: string, scratch: string): Promise<() => Promise<void>> {
  // Detached, so that Ctrl-C leaves it for the members to say goodbye through.
  const shell = spawn("/bin/sh", ["-c", WATCHED, program, scratch], {
    cwd,
    stdio: ["pipe", "ignore", "pipe"],
    detached: true,
  });
  const exited = once(shell, "exit");
  const stop = async () => {
    shell.stdin.destroy();
    await exited;
  };
  let said = "";
  const isReady = await new Promise<boolean>((resolve) => {
    setTimeout(resolve, START_MS, false).unref();
    shell.once("close", () => resolve(false));
    shell.stderr.on("data", (chunk) => {
      said = `${said}${chunk}`.slice(-2000);
      if (said.includes("Server is ready")) resolve(true);
    });
  });
  if (isReady) return stop;
  await stop();
  throw new HandsetError("action_failed", `${program} did not start. ${said}`.trim());
}
