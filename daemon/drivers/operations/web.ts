import type { WebMessage, WebPage, WebRequest } from "../../../protocol/models/web.js";
import type { Context } from "../../runtime/context.js";

export interface Evaluated {
  type: string;
  value?: unknown;
  description?: string;
}

/** Nothing in it is masked. */
export interface WebActivity {
  messages: WebMessage[];
  requests: WebRequest[];
  dropped: { messages: number; requests: number };
  /** Why a page's may be missing. */
  problems: string[];
}

/** One connection to a page's inspector, in its engine's own protocol. */
export interface Channel {
  /** Resolves once the system has taken the message. It never rejects: a channel that fails closes. */
  send(message: string): Promise<void>;
  close(): void;
}

/** Hears nothing after `closed`. */
export interface ChannelListener {
  message(text: string): void;
  closed(): void;
}

/** `page` is an id from `listWebPages`. */
export interface WebOperations {
  listWebPages(ctx: Context): Promise<WebPage[]>;
  evaluateInWebPage(
    request: { expression: string; page?: string; waitMs: number },
    ctx: Context,
  ): Promise<Evaluated & { page: string }>;
  /** Without `discover` it looks for no page, so a device that has shown none is asked nothing. */
  readWebActivity(request: { page?: string; discover: boolean }, ctx: Context): Promise<WebActivity>;
  /** The channel belongs to the caller, and outlives the signal. */
  connectWebPage(page: string, listener: ChannelListener, ctx: Context): Promise<Channel>;
}
