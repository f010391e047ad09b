import type { Duplex } from "node:stream";
import { HandsetError } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";

export type RunnerPort = "http" | "mjpeg";

/** A WebDriverAgent on a device: one that handset starts, or one that its user runs. */
export interface Runner {
  /** Begins a sentence. */
  readonly label: string;
  /** Its host and any path before its routes, where a proxy may need them. */
  readonly url?: URL;
  /** Starts it if need be. It is kept running until the function that this gives is called. */
  use(ctx: Context): Promise<() => void>;
  /** Rejects with `Unreachable` when nothing serves the port. */
  connect(port: RunnerPort, ctx: Context): Promise<Duplex>;
  /** A caller gave up before it answered, so it may be stuck. */
  suspect?(): void;
  /** The device's holder has left. */
  rest(): void;
  close(): Promise<void>;
}

/** No connection was made, so nothing was sent. */
export class Unreachable extends HandsetError {
  constructor(message: string, cause?: unknown) {
    super("device_not_ready", message, { cause });
  }
}
