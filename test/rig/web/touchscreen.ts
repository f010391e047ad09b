// A device double and the engine that shows its web view are in different processes. This carries input between them.
import { once } from "node:events";
import { createServer, request } from "node:http";
import { json } from "node:stream/consumers";
import type { Player } from "../../../daemon/drivers/virtual/app/index.js";
import type { Point } from "../../../protocol/models/screen.js";

/** What a device does to its web view. Points are the screen's. */
export interface WebViewInput {
  tap(point: Point): Promise<unknown>;
  stroke(stroke: { from: Point; to: Point }): Promise<unknown>;
  type(text: string): Promise<unknown>;
  key(name: string): Promise<unknown>;
  selectAll(): Promise<unknown>;
  /** The accessibility element there, as idb_companion gives it. */
  at?(point: Point): Promise<unknown>;
}

export async function serveInput(socketPath: string, input: WebViewInput) {
  let last: Promise<unknown> = Promise.resolve();
  const server = createServer(async (incoming, response) => {
    const { argument } = await json(incoming);
    last = last.then(() => input[incoming.url.slice(1)]?.(argument)).catch(() => undefined);
    response.end(JSON.stringify({ result: await last }));
  });
  await once(server.listen(socketPath), "listening");
  return server;
}

const shown = new WeakMap<Player, (name: keyof WebViewInput, argument?: unknown) => Promise<unknown>>();
const lastInput = new WeakMap<Player, Promise<unknown>>();

export function showWebView(player: Player, socketPath: string) {
  let last: Promise<unknown> = Promise.resolve();
  const send = (name: keyof WebViewInput, argument?: unknown) => {
    const post = (resolve) =>
      request({ socketPath, path: `/${name}`, method: "POST", agent: false }, (response) =>
        json(response).then(({ result }) => resolve(result)),
      )
        .on("error", () => resolve(undefined))
        .end(JSON.stringify({ argument }));
    last = last.then(() => new Promise(post));
    if (name !== "at") lastInput.set(player, last);
    return last;
  };
  shown.set(player, send);
  Object.assign(player, {
    sendTap: (point: Point) => send("tap", point),
    sendStroke: (stroke) => send("stroke", stroke),
    type: (text: string) => void send("type", text),
    pressKey: (name: string) => void send("key", name),
    selectAll: () => void send("selectAll"),
  });
}

export const webElementAt = (player: Player, point: Point) => shown.get(player)?.("at", point);

/** Resolves once the engine has had all input so far. A read waits for that, since a device is not late with its own. */
export const webInputDelivered = (player: Player) => lastInput.get(player);
