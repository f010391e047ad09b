import { once } from "node:events";
import { createServer } from "node:net";
import { createInterface } from "node:readline";
import { onTestFinished } from "vitest";
import { makeSandbox } from "../../../rig/sandbox.js";

/** A sandbox for one test whose daemon runs in the background. It is stopped when the test ends. */
export function backgroundSandbox(options?) {
  const sandbox = makeSandbox(options);
  onTestFinished(async () => {
    await sandbox.cli(["daemon", "stop"]);
    sandbox.remove();
  });
  const daemon = (...args) => sandbox.cli(["daemon", ...args]);
  return {
    ...sandbox,
    daemon,
    /** `handset daemon ... --json`, which must print a result. */
    async json(...args) {
      const { stdout, stderr } = await daemon(...args, "--json");
      if (stdout === "") throw new Error(stderr);
      return JSON.parse(stdout);
    },
  };
}

/** Serves the sandbox's socket until the test ends, giving `answer(method)` to each request. */
export async function impersonate(sandbox, answer) {
  const server = createServer((socket) =>
    createInterface(socket).on("line", (line) => {
      const { id, method } = JSON.parse(line);
      socket.write(`${JSON.stringify({ id, ...answer(method) })}\n`);
    }),
  );
  onTestFinished(() => void server.close());
  await once(server.listen(sandbox.socketPath), "listening");
}
