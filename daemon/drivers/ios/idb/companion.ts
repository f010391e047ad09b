import { HandsetError, hasCode } from "../../../../protocol/errors.js";
import { backgroundContext, type Context, untilAborted, within } from "../../../runtime/context.js";
import type { DriverSetup } from "../../driver.js";
import type { Endpoint, IdbClient, Reply, Request, Rpc } from "./client.js";
import { wouldCrash } from "./failures.js";
import { askFeatures, type Features } from "./features.js";

/** A companion that is there to be called, for as long as it lasts. */
export interface RunningCompanion {
  endpoint: Endpoint;
  /** Resolves with the reason when it is known that this companion's input does nothing. */
  inputProblem?: Promise<string | undefined>;
  /** Ends the companion, if it is ours to end. */
  release(): Promise<void>;
}

export interface CompanionLink extends RunningCompanion {
  client: IdbClient;
  features?: Features;
}

const ATTACH_TIMEOUT_MS = 180_000;

async function twiceIfLost<T>(name: Rpc, read: () => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await read();
    } catch (error) {
      if (!hasCode(error, "outcome_unknown")) throw error;
      if (attempt === 1) continue;
      const message = `idb_companion went away twice during ${name}. \`handset daemon logs\` has its last words.`;
      throw new HandsetError("device_not_ready", message, { cause: error });
    }
  }
}

/** The way to one device's companion. It attaches on first use, and again after the last attachment broke. */
export class Companion {
  readonly #closing = new AbortController();
  readonly #background: Context;
  readonly #siblings = new Set<Companion>();
  #closed: Promise<void> | undefined;
  #onClosed = () => {};
  #current: Promise<CompanionLink> | undefined;
  #settled: CompanionLink | undefined;
  #released: Promise<unknown> = Promise.resolve();

  constructor(
    setup: Pick<DriverSetup, "clock" | "log">,
    private readonly attach: (ctx: Context) => Promise<RunningCompanion>,
  ) {
    this.#background = backgroundContext(setup, this.#closing.signal);
  }

  /**
   * Another way to the same device, for long work: on this Mac a process of its own, else a connection of its own. Its
   * bytes then delay no gesture, and neither is lost when the other is replaced. It closes with this one at the latest.
   */
  sibling(): Companion {
    this.#closing.signal.throwIfAborted();
    const sibling = new Companion(this.#background, this.attach);
    this.#siblings.add(sibling);
    sibling.#onClosed = () => this.#siblings.delete(sibling);
    return sibling;
  }

  /** A link that was connected a moment ago. One that has broken is replaced, before anything is sent on it. */
  async link(ctx: Context): Promise<CompanionLink> {
    const settled = this.#settled;
    if (settled?.client.connected) return settled;
    if (settled) {
      try {
        await settled.client.connect(ctx);
        return settled;
      } catch {
        ctx.signal.throwIfAborted();
        this.discard(settled);
      }
    }
    ctx.note("waiting for idb_companion");
    this.#current ??= this.#open();
    return untilAborted(this.#current, ctx.signal);
  }

  /** For a call that changes nothing, and so is asked again when the companion dies under it. */
  read<Name extends Rpc>(name: Name, request: Request<Name>, ctx: Context): Promise<Reply<Name>> {
    return twiceIfLost(name, () => this.act(name, request, ctx));
  }

  /** For a call that changes something. It is sent at most once. */
  act<Name extends Rpc>(name: Name, request: Request<Name>, ctx: Context): Promise<Reply<Name>> {
    return this.#use(({ client }) => client.call(name, request, ctx), ctx);
  }

  /** What the companion announces. Each process is asked once. */
  features(ctx: Context): Promise<Features> {
    const ask = async (link: CompanionLink) => {
      link.features ??= await askFeatures(link.client, ctx);
      return link.features;
    };
    return twiceIfLost("describe", () => this.#use(ask, ctx));
  }

  /** As `IdbClient.stream`, sent at most once. */
  async *stream<Name extends Rpc>(
    name: Name,
    requests: Iterable<Request<Name>> | AsyncIterable<Request<Name>>,
    ctx: Context,
  ): AsyncGenerator<Reply<Name>> {
    const link = await this.link(ctx);
    try {
      yield* link.client.stream(name, requests, ctx);
    } catch (error) {
      if (hasCode(error, "outcome_unknown")) this.discard(link);
      throw error;
    }
  }

  /** Call it before any rpc that needs `streamedRequests`. `what` is such as "stream video". */
  async requireStreamedRequests(what: string, ctx: Context): Promise<Features> {
    const features = await this.features(ctx);
    if (features.streamedRequests) return features;
    throw wouldCrash((await this.link(ctx)).endpoint.label, what);
  }

  /** Gives up a link, so that the next call gets a new one. */
  discard(link = this.#settled): void {
    if (!link || link !== this.#settled) return;
    this.#settled = undefined;
    this.#current = undefined;
    link.client.close();
    this.#released = Promise.allSettled([this.#released, link.release()]);
  }

  close(): Promise<void> {
    this.#closed ??= this.#close();
    return this.#closed;
  }

  async #use<T>(work: (link: CompanionLink) => Promise<T>, ctx: Context): Promise<T> {
    const link = await this.link(ctx);
    try {
      return await work(link);
    } catch (error) {
      if (hasCode(error, "outcome_unknown")) this.discard(link);
      throw error;
    }
  }

  async #close(): Promise<void> {
    this.#closing.abort(new HandsetError("device_lost", "The device has stopped or left. List the devices again."));
    const siblings = [...this.#siblings].map((sibling) => sibling.close());
    await this.#current?.catch(() => {});
    this.discard();
    await Promise.all([this.#released, ...siblings]);
    this.#onClosed();
  }

  /** Callers share it, so it runs under no one caller's deadline. */
  async #open(): Promise<CompanionLink> {
    try {
      await this.#released;
      const limit = { timeoutMs: ATTACH_TIMEOUT_MS, what: "Starting idb_companion" };
      this.#settled = await within(this.#background, limit, (ctx) => this.#connect(ctx));
      return this.#settled;
    } catch (error) {
      this.#current = undefined;
      throw error;
    }
  }

  async #connect(ctx: Context): Promise<CompanionLink> {
    const { IdbClient } = await import("./client.js");
    const attachment = await this.attach(ctx);
    let client: IdbClient | undefined;
    try {
      client = new IdbClient(attachment.endpoint);
      await within(
        ctx,
        { timeoutMs: 10_000, what: `Connecting to ${attachment.endpoint.label}` },
        client.connect.bind(client),
      );
      return { ...attachment, client };
    } catch (error) {
      client?.close();
      await attachment.release();
      throw error;
    }
  }
}
