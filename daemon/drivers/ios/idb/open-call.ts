import { atMost, backgroundContext, type Context, untilAborted } from "../../../runtime/context.js";
import type { Reply, Request, Rpc } from "./client.js";
import type { Companion } from "./companion.js";

const STOP_MS = 2000;

/**
 * A call that runs from a `start` message to a `stop` message, on a sibling companion and under no caller's deadline.
 * It is never just cancelled: the companion would then leave its encoder, recorder or app running.
 */
export class OpenCall<Name extends Rpc> {
  readonly #replies: AsyncGenerator<Reply<Name>>;
  readonly #background: Context;
  #sendStop = () => {};
  #ended: Promise<void> | undefined;

  /** Nothing is sent before the first read. The call owns `companion` from here on. */
  constructor(
    private readonly companion: Companion,
    name: Name,
    messages: { start: Request<Name>; stop: Request<Name> },
    ctx: Context,
  ) {
    const stopped = new Promise<void>((resolve) => {
      this.#sendStop = resolve;
    });
    async function* requests() {
      yield messages.start;
      await stopped;
      yield messages.stop;
    }
    this.#background = backgroundContext(ctx);
    this.#replies = companion.stream(name, requests(), this.#background);
  }

  /** Leaving the loop, or an abort, leaves the call open. */
  async *read({ signal }: Context = this.#background): AsyncGenerator<Reply<Name>> {
    for (;;) {
      const next = await untilAborted(this.#replies.next(), signal);
      if (next.done) return;
      yield next.value;
    }
  }

  /** The replies go on until the companion has finished. */
  stop(): void {
    this.#sendStop();
  }

  /** Stops, gives the companion a moment to finish, and lets go of it. Never rejects. */
  end(): Promise<void> {
    this.stop();
    const drain = async () => {
      for await (const _reply of this.read());
    };
    this.#ended ??= atMost(STOP_MS, this.#background.clock, drain())
      .catch(() => {})
      .then(() => this.companion.close());
    return this.#ended;
  }
}

/** A sibling for an `OpenCall`, unless that call would crash it. */
export async function streamingSibling(companion: Companion, what: string, ctx: Context) {
  const sibling = companion.sibling();
  try {
    return { sibling, features: await sibling.requireStreamedRequests(what, ctx) };
  } catch (error) {
    await sibling.close();
    throw error;
  }
}

/** The message that ends every such call. */
export const STOP = { control: { case: "stop", value: {} } } as const;
