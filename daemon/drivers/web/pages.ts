import { shorten } from "../../../host/words.js";
import { tryParseJson } from "../../../protocol/envelope.js";
import { HandsetError } from "../../../protocol/errors.js";
import type { Clock } from "../../runtime/clock.js";
import { type Context, within } from "../../runtime/context.js";
import { Latest } from "../../runtime/latest.js";
import type { Channel, ChannelListener } from "../operations/web.js";
import { Activity } from "./activity.js";
import { FIRST_COMMAND_ID } from "./commands.js";
import { fieldsIn } from "./fields.js";
import { PageRecorder } from "./recorder.js";
import { PageSession } from "./session.js";
import type { ListedPage, PageSource } from "./source.js";

const MAX_LISTED = 200;
const MAX_IDS = 1000;
const MAX_SESSIONS = 16;
export const OPEN_MS = 5000;

export interface Page extends ListedPage {
  /** A number, as clients of ios-webkit-debug-proxy expect. */
  id: string;
}

/** Whether a message of WebKit's answers one of handset's commands, in a wrapper or not. */
function isOwnAnswer(text: string): boolean {
  const { id, params } = fieldsIn(tryParseJson(text));
  const wrapped = fieldsIn(params).message;
  return Number(typeof wrapped === "string" ? fieldsIn(tryParseJson(wrapped)).id : id) > FIRST_COMMAND_ID;
}

function takenByAnother({ id }: Page): HandsetError {
  const message = `Page ${id} is open in another debugger, such as Safari's Web Inspector, and takes only one. Close that.`;
  return new HandsetError("action_failed", message);
}

/** One device's pages: their ids, handset's connections to them, and what those have heard. */
export class Pages {
  activity = new Activity();
  readonly #ids = new Latest<string, string>(MAX_IDS);
  #lastId = 0;
  /** By id, the least recently used first. */
  readonly #sessions = new Map<string, { session: PageSession; opened: Promise<unknown> }>();

  constructor(
    readonly source: PageSource,
    private readonly clock: Clock,
  ) {}

  async list(appId: string | undefined, ctx: Context): Promise<Page[]> {
    const listed = await this.source.list(appId, ctx);
    return listed.slice(0, MAX_LISTED).map((page) => ({
      ...page,
      id: this.#idOf(page.key),
      title: shorten(page.title, 500),
      url: shorten(page.url, 2000),
    }));
  }

  /** The connections that are open, by their pages' ids. */
  get sessions(): [string, PageSession][] {
    return [...this.#sessions].flatMap(([id, { session }]) => (session.isOpen ? [[id, session]] : []));
  }

  async sessionOf(page: Page, ctx: Context): Promise<PageSession> {
    let entry = this.#sessions.get(page.id);
    if (!entry?.session.isOpen) {
      const session = this.#newSession(page);
      entry = { session, opened: this.#start(session, page, session, ctx) };
    }
    this.#keep(page.id, entry);
    await entry.opened;
    return entry.session;
  }

  /** A connection for another debugger. WebKit takes one at a time, so there handset becomes a guest on that one. */
  async connect(page: Page, listener: ChannelListener, ctx: Context): Promise<Channel> {
    if (page.engine === "chrome") return this.#open(page, listener, ctx);
    const own = this.#sessions.get(page.id)?.session;
    if (own?.isOpen && own.isGuest) throw takenByAnother(page);
    own?.close();
    const guest = this.#newSession(page, true);
    const shared: ChannelListener = {
      message(text) {
        guest.message(text);
        if (!isOwnAnswer(text)) listener.message(text);
      },
      closed() {
        guest.closed();
        listener.closed();
      },
    };
    const opening = this.#start(guest, page, shared, ctx);
    this.#keep(page.id, { session: guest, opened: Promise.allSettled([opening]) });
    return opening;
  }

  /** Lets every page go, and forgets what they told. */
  rest(): void {
    for (const { session } of this.#sessions.values()) session.close();
    this.#sessions.clear();
    this.activity = new Activity();
  }

  #newSession({ id, engine }: Page, isGuest = false): PageSession {
    return new PageSession(engine, new PageRecorder(id, this.activity, this.clock), isGuest);
  }

  async #open(page: Page, listener: ChannelListener, ctx: Context): Promise<Channel> {
    if (page.isTaken) throw takenByAnother(page);
    return within(ctx, { timeoutMs: OPEN_MS, what: "Connecting to the page" }, (step) => page.open(listener, step));
  }

  async #start(session: PageSession, page: Page, listener: ChannelListener, ctx: Context): Promise<Channel> {
    const channel = await this.#open(page, listener, ctx).catch((error: unknown) => {
      session.closed();
      throw error;
    });
    // Its holder may have left meanwhile.
    if (session.isOpen) session.start(channel);
    else channel.close();
    return channel;
  }

  #keep(id: string, entry: { session: PageSession; opened: Promise<unknown> }): void {
    this.#sessions.delete(id);
    this.#sessions.set(id, entry);
    for (const [oldest, { session }] of this.#sessions) {
      if (session.isOpen && (session.isGuest || this.#sessions.size <= MAX_SESSIONS)) continue;
      session.close();
      this.#sessions.delete(oldest);
    }
  }

  #idOf(key: string): string {
    const id = this.#ids.get(key) ?? String(++this.#lastId);
    this.#ids.set(key, id);
    return id;
  }
}
