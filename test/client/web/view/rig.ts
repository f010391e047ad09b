import { once } from "node:events";
import { request } from "node:http";
import { expect } from "vitest";
import { WebSocket } from "ws";

/** One of a view's paths, with its token. */
export function at(link: string, name: string, query = {}) {
  const url = new URL(name, link);
  url.search = new URLSearchParams({ token: new URL(link).searchParams.get("token"), ...query }).toString();
  return url;
}

/** Unlike fetch, it sends any Host and Origin. */
export async function send(url: URL | string, { method = "GET", headers = {}, body = undefined } = {}) {
  const [response] = await once(request(url, { method, headers, agent: false }).end(body), "response");
  return { status: response.statusCode, headers: response.headers, text: (await response.toArray()).join("") };
}

/** Opens a socket as the page does. `messages` has what came, parsed where it is text. */
export async function openSocket(url: URL, options = {}) {
  const socket = new WebSocket(url, { origin: url.origin, ...options });
  const messages = [];
  socket.on("message", (data, isBinary) => messages.push(isBinary ? data : JSON.parse(String(data))));
  await once(socket, "open");
  return { socket, messages };
}

/** A page without a browser. */
export async function openControl(link: string) {
  await send(link);
  const { socket, messages } = await openSocket(at(link, "control"));
  const first = async (fits) => {
    await expect.poll(() => messages.some(fits)).toBe(true);
    return messages.find(fits);
  };
  const { pageId } = await first(({ type }) => type === "hello");
  let lastId = 0;
  return {
    socket,
    messages,
    pageId,
    ask(operation: string, args = {}) {
      const id = ++lastId;
      socket.send(JSON.stringify({ id, operation, args }));
      return first((message) => message.id === id);
    },
  };
}

export const sessionsOf = async (daemon) => (await daemon.call("daemon/listSessions")).sessions;
