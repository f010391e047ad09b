import { type Fields, tryParseJson } from "../../../protocol/envelope.js";
import { HandsetError } from "../../../protocol/errors.js";
import { atMost, type Context, untilAborted, within } from "../../runtime/context.js";
import type { Channel, ChannelListener } from "../operations/web.js";
import { ChromeDialect } from "./chrome/dialect.js";
import type { Dialect } from "./dialect.js";
import { fieldsIn } from "./fields.js";
import { FrameContexts } from "./frame-contexts.js";
import { EARLIER_REQUESTS, type PageRecorder } from "./recorder.js";
import type { ListedPage } from "./source.js";
import { WebKitDialect } from "./webkit/dialect.js";

/** How long a page may take over a question of handset's own. */
export const ANSWER_MS = 2500;
/** How long one that has left a question unanswered is given again, by a caller who can wait. */
const SECOND_CHANCE_MS = 500;

/** The page runs no script for now. */
export class PageBlocked extends HandsetError {
  constructor(what: string) {
    super("action_failed", what);
  }
}

export const DIALOG_CURE = "If it has a dialog open, such as an alert(), answer that on the screen.";

/** handset's own connection to one page. */
export class PageSession implements ChannelListener {
  readonly #dialect: Dialect;
  readonly #frames = new FrameContexts();
  #channel: Channel | undefined;
  /** Aborted for as long as a dialog is known to be open. Only Chrome tells. */
  #dialog = new AbortController();
  /** Settles when the page answers a question that nobody waits for any more. */
  #overdue: Promise<unknown> | undefined;
  #started: Promise<unknown> | undefined;
  isOpen = true;

  /** A guest is on a connection that belongs to another debugger. */
  constructor(
    engine: ListedPage["engine"],
    private readonly recorder: PageRecorder,
    readonly isGuest = false,
  ) {
    const setup = {
      isGuest,
      frames: this.#frames,
      write: (message: string) => void this.#channel?.send(message),
      dialog: (kind: string | undefined) => {
        if (kind === undefined) this.#dialog = new AbortController();
        else this.#dialog.abort(new PageBlocked(`The page has a dialog open (${kind}). Answer it on the screen.`));
      },
    };
    this.#dialect = engine === "chrome" ? new ChromeDialect(setup, recorder) : new WebKitDialect(setup, recorder);
  }

  /** One for each of the page's frames, for `ask`. */
  get contextIds(): number[] {
    return this.#frames.ids;
  }

  start(channel: Channel): void {
    this.#channel = channel;
    this.#dialect.start();
    this.#started = this.#valueOf(EARLIER_REQUESTS).then(
      (entries) => this.recorder.addEarlierRequests(entries),
      () => {},
    );
  }

  message(text: string): void {
    this.#dialect.receive(fieldsIn(tryParseJson(text)));
  }

  closed(): void {
    this.isOpen = false;
    this.#dialect.end();
  }

  close(): void {
    this.#channel?.close();
    this.closed();
  }

  /** Throws `PageBlocked` when a dialog opens, or with the words `late` when the time is up. */
  async send(method: string, params: Fields, limit: { waitMs: number; late: string }, ctx: Context): Promise<Fields> {
    return this.#await(() => this.#dialect.send(method, params), limit, ctx);
  }

  /** As `send`, for a command whose answer is of no use. */
  tell(method: string, params: Fields): void {
    this.#dialect.send(method, params).catch(() => {});
  }

  interrupt(): void {
    if (!this.#dialog.signal.aborted) this.#dialect.interrupt?.();
  }

  /**
   * The value of a short script of handset's own. Once it is answered, all that the page told before has arrived. A page
   * that has left one unanswered is asked no more until it answers, so that it slows only the first read.
   */
  async ask(
    expression: string,
    { isPatient, contextId }: { isPatient: boolean; contextId?: number },
    ctx: Context,
  ): Promise<unknown> {
    const late = `The page does not answer. ${DIALOG_CURE}`;
    const overdue = this.#overdue;
    if (overdue) await this.#await(() => overdue, { waitMs: isPatient ? SECOND_CHANCE_MS : 0, late }, ctx);
    this.#dialog.signal.throwIfAborted();
    const answer = this.#valueOf(expression, contextId).finally(() => this.#started);
    try {
      return await this.#await(() => answer, { waitMs: ANSWER_MS, late }, ctx);
    } catch (error) {
      const forget = () => {
        this.#overdue = undefined;
      };
      if (error instanceof PageBlocked) this.#overdue = answer.then(forget, forget);
      throw error;
    }
  }

  async #valueOf(expression: string, contextId?: number): Promise<unknown> {
    // Each engine ignores the other's name for keeping an error out of the page's console.
    const quietly = { silent: true, doNotPauseOnExceptionsAndMuteConsole: true };
    const answer = await this.#dialect.send("Runtime.evaluate", {
      expression,
      contextId,
      returnByValue: true,
      ...quietly,
    });
    return answer.wasThrown || answer.exceptionDetails ? undefined : fieldsIn(answer.result).value;
  }

  #await<T>(begin: () => Promise<T>, { waitMs, late }: { waitMs: number; late: string }, ctx: Context): Promise<T> {
    return within(ctx, { signal: this.#dialog.signal }, async ({ signal, clock }) => {
      const answer = untilAborted(begin(), signal);
      if (!(await atMost(waitMs, clock, answer))) throw new PageBlocked(late);
      return answer;
    });
  }
}
