import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import { createInterface } from "node:readline";
import { onTestFinished } from "vitest";
import { packageVersion } from "../../../host/installation/package.js";
import { findPlaces } from "../../../host/places.js";
import { makeSandbox } from "../../rig/sandbox.js";

export function toolResult(body: object) {
  return { content: [{ type: "text", text: JSON.stringify({ success: true, ...body }) }] };
}

function peerOf(socket: Socket, id: string) {
  const send = (message: object) => socket.write(`${JSON.stringify(message)}\n`);
  return {
    socket,
    answer: (result: unknown) => send({ id, type: "mcp_response", success: true, result }),
    refuse: (code: string, error: string) => send({ id, type: "mcp_response", success: false, code, error }),
    notify: (method: string, params: object) =>
      send({ type: "daemon_notification", method, params: { subscriptionId: "s1", ...params } }),
  };
}

/** A sandbox whose socket is served by `script`, for what a sound daemon never does. It ends with the test. */
export async function scriptedDaemon(script: (request, peer: ReturnType<typeof peerOf>) => unknown) {
  const sandbox = makeSandbox();
  const requests = [];
  const sockets = new Set<Socket>();
  const server = createServer((socket) => {
    sockets.add(socket);
    socket.on("error", () => {}).on("close", () => sockets.delete(socket));
    createInterface({ input: socket })
      .on("error", () => {})
      .on("line", (line) => {
        const request = JSON.parse(line);
        requests.push(request);
        script(request, peerOf(socket, request.id));
      });
  });
  await once(server.listen(sandbox.socketPath), "listening");
  // It passes for a daemon of this version, which no client has to ask.
  const daemon = { pid: process.pid, socketPath: sandbox.socketPath, version: packageVersion() };
  writeFileSync(findPlaces(sandbox.env).pidFile, JSON.stringify(daemon));
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
    sandbox.remove();
  });
  return { ...sandbox, requests, sockets };
}
