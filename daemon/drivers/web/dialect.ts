import type { Fields } from "../../../protocol/envelope.js";
import type { FrameContexts } from "./frame-contexts.js";

/** What differs between Chrome's protocol and WebKit's, on one connection to one page. */
export interface Dialect {
  /** Has the page tell of its console and its requests. It waits for nothing, since a page may be blocked. */
  start(): void;
  receive(message: Fields): void;
  send(method: string, params?: Fields): Promise<Fields>;
  /** The connection has closed. */
  end(): void;
  /** Stops a script that does not end, where the engine can. */
  interrupt?(): void;
}

export interface DialectSetup {
  write(message: string): void;
  /** Is given the events that are not about the console or requests. */
  frames: FrameContexts;
  /** A dialog has opened that blocks the page, such as an `alert`, or with none, has closed. */
  dialog(kind: string | undefined): void;
}
