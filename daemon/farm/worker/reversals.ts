import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import type { Duplex } from "node:stream";
import { splice } from "../../../host/socket/splice.js";
import type { Fields } from "../../../protocol/envelope.js";
import { errnoOf, HandsetError } from "../../../protocol/errors.js";
import type { ToolName } from "../../../protocol/tools/index.js";
import type { VisitedDevice } from "../../runtime/visitor.js";

const MAX_CONNECTIONS = 256;

/** Connects to a port on the loopback of the caller's machine. */
export type ReachCaller = (port: number) => Duplex;

interface Reversal {
  /** Here, and on the caller's machine. */
  port: number;
  callersPort: number;
  close(): void;
}

/** By tenancy, then by the device's port. */
const reversals = new WeakMap<object, Map<unknown, Reversal>>();

async function listen(port: number, callersPort: number, reach: ReachCaller): Promise<Reversal> {
  const sockets = new Set<Socket>();
  const server = createServer({ allowHalfOpen: true, noDelay: true }, (socket) => {
    sockets.add(socket.once("close", () => sockets.delete(socket)));
    splice(socket, reach(callersPort));
  });
  server.maxConnections = MAX_CONNECTIONS;
  await once(server.listen(port, "127.0.0.1"), "listening").catch((error) => {
    const cause = `A simulator shares the ports of its Mac, whose port ${port} cannot be had (${errnoOf(error)})`;
    throw new HandsetError("action_failed", `${cause}. Have the app use another devicePort.`);
  });
  const close = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  return { port: (server.on("error", close).address() as AddressInfo).port, callersPort, close };
}

/**
 * A device reaches only its own machine's ports. So for `reversePort` the worker listens on loopback, which it
 * otherwise never does, and carries each connection to the caller, until the port is removed or the lease ends.
 */
export async function withReversals(
  tool: ToolName,
  args: Fields,
  { info, tenancy }: VisitedDevice,
  reach: ReachCaller,
  handle: (args: Fields) => Promise<Fields>,
): Promise<Fields> {
  if (tool !== "reversePort" && !reversals.has(tenancy)) return handle(args);
  const own = reversals.get(tenancy) ?? new Map<unknown, Reversal>();
  const asCallerKnows = (fields: Fields, all: Reversal[]): Fields => {
    const known = (port: unknown) => all.find((each) => each.port === Number(port))?.callersPort ?? port;
    return {
      ...fields,
      ...("hostPort" in fields && { hostPort: known(fields.hostPort) }),
      ...("message" in fields && {
        message: String(fields.message).replace(/\b\d+\b/g, (port) => String(known(port))),
      }),
    };
  };
  if (tool === "getNetwork") {
    const { reversed, ...result } = await handle(args);
    const all = [...own.values()];
    return {
      ...asCallerKnows(result, all),
      reversed: Array.isArray(reversed) ? reversed.map((each) => asCallerKnows(each, all)) : reversed,
    };
  }
  if (tool !== "reversePort" && tool !== "removeReversePort") return handle(args);
  const { devicePort, hostPort = devicePort } = args;
  own.get(devicePort)?.close();
  own.delete(devicePort);
  if (tool === "removeReversePort") return handle(args);

  const reversal = await listen(info.kind === "simulator" ? Number(devicePort) : 0, Number(hostPort), reach);
  try {
    const result = await handle({ ...args, hostPort: reversal.port });
    reversals.set(tenancy, own.set(devicePort, reversal));
    tenancy.defer(async () => reversal.close());
    return asCallerKnows(result, [reversal]);
  } catch (error) {
    reversal.close();
    throw error;
  }
}
