import type { IncomingMessage } from "node:http";
import { Server } from "node:net";
import type { Duplex } from "node:stream";

export type UpgradeHandler = (request: IncomingMessage, socket: Duplex, head: Buffer) => boolean;

export function serverOf({ socket }: IncomingMessage): Server | undefined {
  return "server" in socket && socket.server instanceof Server ? socket.server : undefined;
}

/**
 * Offers a server's WebSocket upgrades to `handle` before its listeners, and returns the means to stop. A listener of
 * our own would not do: Metro's destroys every socket whose path it does not know.
 */
export function interceptUpgrades(server: Server, handle: UpgradeHandler): () => void {
  const { emit } = server;
  let isOn = true;
  server.emit = function (this: Server, event: string, ...args: unknown[]) {
    if (isOn && event === "upgrade" && handle(...(args as Parameters<UpgradeHandler>))) return true;
    return Reflect.apply(emit, this, [event, ...args]);
  };
  // Node reports upgrades only to a server that has a listener.
  const dropUnwanted = (_request: IncomingMessage, socket: Duplex) => {
    if (server.listeners("upgrade").every(({ name }) => name === dropUnwanted.name)) socket.destroy();
  };
  server.on("upgrade", dropUnwanted);
  return () => {
    isOn = false;
    server.off("upgrade", dropUnwanted);
  };
}
