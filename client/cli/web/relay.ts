import type { WebSocket } from "ws";
import { messageOf } from "../../../protocol/errors.js";
import type { ProgressReport } from "../../library/connection.js";
import type { Cli } from "../frame/cli.js";

/** Of the page's messages that a debugger has not read yet. */
const MAX_UNREAD_BYTES = 64 * 1024 * 1024;
const MAX_BATCH = { messages: 100, length: 256 * 1024 };
const CLOSE = { pageClosed: 1001, failed: 1011 };

/** Passes what a debugger sends to the daemon, in order. The debugger waits while a batch is on its way. */
function sendFrom(
  webSocket: WebSocket,
  send: (messages: string[]) => Promise<unknown>,
  failed: (error: unknown) => void,
) {
  const waiting: string[] = [];
  async function drain(): Promise<void> {
    webSocket.pause();
    while (waiting.length > 0) {
      const isSmall = waiting.reduce((length, each) => length + each.length, 0) <= MAX_BATCH.length;
      const batch = waiting.slice(0, isSmall ? MAX_BATCH.messages : 1);
      await send(batch);
      waiting.splice(0, batch.length);
    }
    webSocket.resume();
  }
  webSocket.on("message", (data) => {
    if (waiting.push(String(data)) === 1) drain().catch(failed);
  });
}

/**
 * Joins a debugger with a page until either leaves. `accept` is called once the page is connected, so that a page that
 * cannot be is refused in HTTP. It rejects only before that.
 */
export async function relay(cli: Cli, page: string, accept: () => WebSocket | undefined, gone: AbortSignal) {
  const ended = new AbortController();
  const signal = AbortSignal.any([cli.signal, gone, ended.signal]);
  const options = { signal, timeoutMs: undefined, idempotencyKey: undefined, onProgress: undefined };
  let webSocket: WebSocket | undefined;
  function failed(error: unknown): void {
    if (!signal.aborted) cli.note(`Page ${page}: ${messageOf(error)}`);
    ended.abort();
    webSocket?.resume();
    webSocket?.close(CLOSE.failed);
  }
  function onProgress({ item }: ProgressReport): void {
    const { connectionId, message } = item ?? {};
    if (typeof connectionId === "string") {
      webSocket = accept()?.on("error", failed);
      if (webSocket)
        sendFrom(webSocket, (messages) => cli.tool("webSend", { connectionId, messages }, options), failed);
      else ended.abort();
    } else if (typeof message === "string" && webSocket) {
      if (webSocket.bufferedAmount <= MAX_UNREAD_BYTES) webSocket.send(message);
      else failed("Its debugger does not read what it is sent.");
    }
  }
  try {
    await cli.tool("webConnect", { page }, { ...options, onProgress });
    webSocket?.close(CLOSE.pageClosed);
  } catch (error) {
    if (!webSocket) throw error;
    failed(error);
  }
}
