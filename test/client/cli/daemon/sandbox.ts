import { once } from "node:events";
import { createServer } from "node:net";
import { createInterface } from "node:readline";
import { onTestFinished } from "vitest";
import { stopDaemon } from "../../../../client/cli/daemon/stop.js";
import { probeDaemon } from "../../../../client/library/starting/probe.js";
import { makeSandbox } from "../../../rig/sandbox.js";

/** A sandbox for one test whose daemon runs in the background. It is stopped when the test ends. */
export function backgroundSandbox(options?) {
  const sandbox = makeSandbox(options);
  onTestFinished(async () => {
    // With another HOME no service is found: its manager has ended by now, and taken its job along.
    const places = {
      HOME: sandbox.home,
      HANDSET_HOME: sandbox.home,
      AUTOMOBILE_DAEMON_SOCKET_PATH: sandbox.socketPath,
    };
    await stopDaemon({ ...sandbox.env, ...places }).catch(() => {});
    sandbox.remove();
  });
  const daemon = (...args) => sandbox.cli(["daemon", ...args]);
  return {
    ...sandbox,
    daemon,
    /** The process that answers on the socket, if one does. */
    pid: async () => (await probeDaemon(sandbox.env))?.pid,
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
