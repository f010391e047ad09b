import type { Failure } from "../wire.js";
import { openSocket } from "./address.js";

const FIRST_RETRY_MS = 1000;
const LAST_RETRY_MS = 30_000;

export interface StreamReader {
  /** Call `acknowledge` once for each message: the server sends no more until then. */
  message(data: unknown, acknowledge: () => void): void;
  /** It is opened again after a while, unless the device has no such stream. */
  broke(failure: Failure): void;
}

/** Reads one of a device's streams until the returned function is called. */
export function readStream(name: string, query: Record<string, string>, reader: StreamReader): () => void {
  let socket: WebSocket;
  let timer: number | undefined;
  let retryMs = FIRST_RETRY_MS;
  const open = () => {
    const own = openSocket(name, query);
    socket = own;
    let failure: Failure = { error: "The connection to handset view broke.", code: "connection_lost" };
    own.onmessage = ({ data }) => {
      const parsed = typeof data === "string" ? JSON.parse(data) : data;
      if ("error" in parsed) failure = parsed;
      else {
        reader.message(parsed, () => {
          retryMs = FIRST_RETRY_MS;
          if (own.readyState === WebSocket.OPEN) own.send("");
        });
      }
    };
    own.onclose = () => {
      if (failure.code !== "unsupported") timer = window.setTimeout(open, retryMs);
      retryMs = Math.min(retryMs * 2, LAST_RETRY_MS);
      reader.broke(failure);
    };
  };
  open();
  return () => {
    clearTimeout(timer);
    socket.onmessage = null;
    socket.onclose = null;
    socket.close();
  };
}

/** Splits a message of `picture` or `video` into its line of JSON and its bytes. */
export function unpack<Header>(message: unknown): { header: Header; bytes: Uint8Array<ArrayBuffer> } {
  const all = new Uint8Array(message as ArrayBuffer);
  const end = all.indexOf(0x0a);
  return { header: JSON.parse(new TextDecoder().decode(all.subarray(0, end))), bytes: all.subarray(end + 1) };
}
