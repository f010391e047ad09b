import { once } from "node:events";
import type { IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import { type Fields, tryParseJson } from "../../../../protocol/envelope.js";
import { HandsetError, hasCode, messageOf } from "../../../../protocol/errors.js";
import { type Context, within } from "../../../runtime/context.js";
import type { DeviceLink } from "../../android/adb/link.js";
import type { Channel, ChannelListener } from "../../operations/web.js";
import { fieldsIn, listIn, numberIn, textIn } from "../fields.js";
import { type ListedPage, MAX_MESSAGE_BYTES, type PageSource } from "../source.js";
import { type DevToolsSocket, DevToolsSockets } from "./sockets.js";

/** Android freezes an app in the background, whose socket then accepts and never answers. */
export const LISTING_MS = 3000;
const MAX_LISTING_BYTES = 8 * 1024 * 1024;

/** A WebView's `description` is JSON that says where it is. A browser's tab has none. */
function placeOf(description: unknown): Pick<ListedPage, "visible" | "frame"> {
  const view = fieldsIn(tryParseJson(textIn(description) ?? ""));
  if (typeof view.visible !== "boolean") return {};
  const [left, top, width, height] = [view.screenX, view.screenY, view.width, view.height].map(numberIn);
  if (!view.visible || view.attached === false || view.empty === true) return { visible: false };
  if (left === undefined || top === undefined || !width || !height) return { visible: true };
  return { visible: true, frame: { left, top, right: left + width, bottom: top + height } };
}

/** An Android device's pages. Each request is a stream of adb's, so no port of this machine is opened. */
export class ChromeSource implements PageSource {
  readonly cure = "The app must call WebView.setWebContentsDebuggingEnabled(true).";
  readonly hidesWebViews = false;
  readonly isListening = false;
  readonly #sockets: DevToolsSockets;

  constructor(private readonly link: DeviceLink) {
    this.#sockets = new DevToolsSockets(link);
  }

  async list(appId: string | undefined, ctx: Context): Promise<ListedPage[]> {
    const sockets = (await this.#sockets.list(ctx)).filter((each) => !appId || !each.appId || each.appId === appId);
    const pagesOf = (socket: DevToolsSocket) =>
      within(ctx, { timeoutMs: LISTING_MS }, (step) => this.#pagesOf(socket, step)).catch((error: unknown) => {
        ctx.signal.throwIfAborted();
        if (hasCode(error, "device_lost")) throw error;
        ctx.log.debug({ socket: socket.name, reason: messageOf(error) }, "a DevTools socket did not list its pages");
        return [];
      });
    // A browser that is left in the background is not waited for when the app has a socket of its own.
    const own = sockets.filter((each) => appId && each.appId === appId);
    return (await Promise.all((own.length > 0 ? own : sockets).map(pagesOf))).flat();
  }

  close(): void {}

  async #connect(name: string, ctx: Context): Promise<Socket> {
    return (await this.link.open(`localabstract:${name}`, ctx)).release();
  }

  async #pagesOf({ name, appId }: DevToolsSocket, ctx: Context): Promise<ListedPage[]> {
    const targets = await this.#listing(name, ctx);
    return targets.flatMap(({ type, id, title, url, description }) =>
      type === "page" && typeof id === "string"
        ? {
            key: `${name}/${id}`,
            engine: "chrome",
            title: textIn(title) ?? "",
            url: textIn(url) ?? "",
            appId,
            ...placeOf(description),
            open: (listener: ChannelListener, step: Context) => this.#open(name, id, listener, step),
          }
        : [],
    );
  }

  async #listing(name: string, ctx: Context): Promise<Fields[]> {
    const { get } = await import("node:http");
    const socket = await this.#connect(name, ctx);
    try {
      // Chrome answers only a Host that is localhost or an address.
      const options = { host: "localhost", path: "/json/list", signal: ctx.signal, createConnection: () => socket };
      const response = await new Promise<IncomingMessage>((resolve, reject) =>
        get(options, resolve).on("error", reject),
      );
      let body = "";
      for await (const chunk of response.setEncoding("utf8")) {
        body += chunk;
        if (body.length > MAX_LISTING_BYTES) throw new Error("its listing is too long");
      }
      return listIn(tryParseJson(body));
    } finally {
      socket.destroy();
    }
  }

  async #open(name: string, id: string, listener: ChannelListener, ctx: Context): Promise<Channel> {
    const { WebSocket } = await import("ws");
    let socket: Socket | undefined;
    try {
      const opened = await this.#connect(name, ctx);
      socket = opened;
      const webSocket = new WebSocket(`ws://localhost/devtools/page/${encodeURIComponent(id)}`, {
        createConnection: () => opened,
        perMessageDeflate: false,
        maxPayload: MAX_MESSAGE_BYTES,
      });
      webSocket.on("error", () => opened.destroy()).on("message", (data) => listener.message(String(data)));
      await once(webSocket, "open", { signal: ctx.signal });
      webSocket.on("close", () => listener.closed());
      return {
        send: (message) => new Promise((sent) => webSocket.send(message, () => sent())),
        close: () => webSocket.terminate(),
      };
    } catch (error) {
      socket?.destroy();
      ctx.signal.throwIfAborted();
      if (hasCode(error, "device_lost")) throw error;
      const message = `The page's inspector refused the connection (${messageOf(error)}). It may have closed: list the pages again.`;
      throw new HandsetError("action_failed", message, { cause: error });
    }
  }
}
