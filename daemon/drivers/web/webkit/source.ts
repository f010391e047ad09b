import type { Duplex } from "node:stream";
import { HandsetError, hasCode, messageOf } from "../../../../protocol/errors.js";
import type { Clock } from "../../../runtime/clock.js";
import { backgroundContext, type Context, untilAborted, within } from "../../../runtime/context.js";
import type { Log } from "../../../runtime/log.js";
import type { ListedPage, PageSource } from "../source.js";
import { type InspectedApp, Inspector } from "./inspector.js";

/** These hold pages for any app. */
const SYSTEM_PROCESS = /SafariViewService$|WebKit\.WebContent$/;
const CONNECT_MS = 10_000;
/** An app that is suspended sends no listing. */
export const LISTING_MS = 1500;

/** The pages of a simulator or an iPhone. The connection to its inspector service is made on first use, and kept. */
export class WebKitSource implements PageSource {
  readonly hidesWebViews = true;
  readonly #closed = new AbortController();
  #inspector: Inspector | undefined;
  #opening: Promise<Inspector> | undefined;

  constructor(
    private readonly setup: { clock: Clock; log: Log },
    private readonly connect: (ctx: Context) => Promise<Duplex>,
    readonly cure: string,
  ) {}

  get isListening(): boolean {
    return this.#inspector?.isOpen ?? false;
  }

  async list(appId: string | undefined, ctx: Context): Promise<ListedPage[]> {
    const inspector = this.#inspector?.isOpen ? this.#inspector : await untilAborted(this.#open(), ctx.signal);
    const ownerOf = ({ hostId, bundleId }: InspectedApp) => {
      const owner = hostId ? inspector.apps.get(hostId)?.bundleId : bundleId;
      return owner && !SYSTEM_PROCESS.test(owner) ? owner : undefined;
    };
    const apps = [...inspector.apps.values()].filter((app) => !appId || (ownerOf(app) ?? appId) === appId);
    await within(ctx, { timeoutMs: LISTING_MS }, (step) => inspector.untilListed(apps, step)).catch((error) => {
      ctx.signal.throwIfAborted();
      if (!hasCode(error, "timeout")) throw error;
      for (const app of apps) app.pages ??= [];
    });
    return apps.toReversed().flatMap((app) =>
      (app.pages ?? [])
        .toSorted((a, b) => b.id - a.id)
        .map<ListedPage>(({ id, ...facts }) => ({
          ...facts,
          key: `${app.id}/${id}`,
          engine: "webkit",
          appId: ownerOf(app),
          open: async (listener) => inspector.openChannel(app.id, id, listener),
        })),
    );
  }

  close(): void {
    this.#closed.abort(new HandsetError("cancelled", "The device was closed."));
    this.#inspector?.close();
  }

  /** Shared by the calls that need it, so that it belongs to none of them. */
  #open(): Promise<Inspector> {
    const background = backgroundContext(this.setup, this.#closed.signal);
    this.#opening ??= within(background, { timeoutMs: CONNECT_MS }, async (ctx) => {
      const stream = await this.connect(ctx);
      this.#inspector = await Inspector.open(stream, ctx).catch((error: unknown) => {
        ctx.signal.throwIfAborted();
        throw new HandsetError("action_failed", `${messageOf(error)} ${this.cure}`);
      });
      return this.#inspector;
    })
      .catch((error: unknown) => {
        if (!hasCode(error, "timeout")) throw error;
        throw new HandsetError("action_failed", `The device's web inspector did not answer. ${this.cure}`);
      })
      .finally(() => {
        this.#opening = undefined;
      });
    return this.#opening;
  }
}
