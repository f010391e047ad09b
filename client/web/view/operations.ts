import { HandsetError } from "../../../protocol/errors.js";
import { parseParams } from "../../../protocol/validate.js";
import type { HandsetClient } from "../../library/client.js";
import { elementsOf, toElement } from "./elements.js";
import type { PageLeases } from "./page-leases.js";
import { type Arguments, type Operation, operations, type Result } from "./wire.js";

export interface PageContext {
  client: HandsetClient;
  leases: PageLeases;
  canStart: boolean;
  /** Aborts when the page goes. */
  signal: AbortSignal;
}

type Handlers = { [Name in Operation]: (args: Arguments<Name>, page: PageContext) => Promise<Result<Name>> };

const handlers: Handlers = {
  async startDaemon(_args, { client, canStart }) {
    if (!canStart) throw new HandsetError("unsupported", "This view may not start a daemon. Start it yourself.");
    await client.request("ide/ping", {}, { start: true });
  },
  boot: ({ deviceId }, { client }) => client.tool("startDevice", { deviceId }),
  shutDown: ({ deviceId, sessionId }, { client }) => client.tool("killDevice", { deviceId, sessionUuid: sessionId }),
  release: ({ sessionId }, { client }) => client.request("daemon/releaseSession", { sessionId }),
  backUp: ({ deviceId }, { client }) => client.tool("startBackup", { deviceId }),
  cancelBackup: ({ backupId }, { client }) => client.tool("cancelBackup", { backupId }),
  take: ({ deviceId, wait }, { leases }) => leases.take(deviceId, wait),
  giveBack: ({ deviceId }, { leases }) => leases.giveBack(deviceId),

  tap: ({ deviceId, x, y, holdMs }, { leases }) =>
    leases.of(deviceId).tool("tapAt", { x, y, action: holdMs ? "longPress" : "tap", duration: holdMs }),
  swipe: ({ deviceId, from, to, duration }, { leases }) =>
    leases.of(deviceId).tool("swipeAt", { x1: from.x, y1: from.y, x2: to.x, y2: to.y, duration }),
  pinch: ({ deviceId, center, ...pinch }, { leases }) =>
    leases.of(deviceId).tool("pinchOn", {
      ...pinch,
      centerX: center.x,
      centerY: center.y,
      direction: pinch.distanceEnd > pinch.distanceStart ? "out" : "in",
    }),
  type: ({ deviceId, text }, { leases }) => leases.of(deviceId).tool("inputText", { text }),
  selectAll: ({ deviceId }, { leases }) => leases.of(deviceId).tool("selectAllText"),
  press: ({ deviceId, key }, { leases }) => leases.of(deviceId).tool("pressKey", { key }),
  rotate: ({ deviceId, orientation }, { leases }) => leases.of(deviceId).tool("rotate", { orientation }),

  async elements({ deviceId }, { client, signal }) {
    return { elements: elementsOf(await client.tool("observe", { deviceId }, { signal })) };
  },
  async selectorAt(args, { client, signal }) {
    const { element, selector } = await client.tool("elementAt", args, { signal });
    return { element: toElement(element), selector };
  },
  histories: (args, { client, signal }) => client.tool("listHistories", args, { signal }),
  graph: (args, { client, signal }) => client.tool("getNavigationGraph", args, { signal }),
};

function run<Name extends Operation>(name: Name, args: unknown, page: PageContext): Promise<unknown> {
  return handlers[name](parseParams(operations[name], args, name) as Arguments<Name>, page);
}

export async function perform(name: string, args: unknown, page: PageContext): Promise<unknown> {
  if (Object.hasOwn(operations, name)) return run(name as Operation, args, page);
  const message = `A page cannot ask for ${name.slice(0, 100)}. It can ask for: ${Object.keys(operations).join(", ")}.`;
  throw new HandsetError("unknown_method", message);
}
