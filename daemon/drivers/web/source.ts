import type { Bounds } from "../../../protocol/models/screen.js";
import type { WebPage } from "../../../protocol/models/web.js";
import type { Context } from "../../runtime/context.js";
import type { Channel, ChannelListener } from "../operations/web.js";

/** The largest message that is taken from a page. */
export const MAX_MESSAGE_BYTES = 32 * 1024 * 1024;

export interface ListedPage extends Omit<WebPage, "page"> {
  /** Unique on the device, and the same for as long as the page is open. */
  key: string;
  /** Its web view's place on the screen, where the platform tells it. The page begins at its corner. */
  frame?: Bounds;
  /** Another debugger has it, and its engine takes only one. */
  isTaken?: boolean;
  /** The channel outlives the signal. */
  open(listener: ChannelListener, ctx: Context): Promise<Channel>;
}

/** Where one device's pages are found. */
export interface PageSource {
  /** What an app has to do for its pages to be listed, as a sentence. */
  readonly cure: string;
  /** The platform's tree may have no element for a web view, or one that does not say what it is. */
  readonly hidesWebViews: boolean;
  /** A listing asks the device nothing, since it tells of each change by itself. */
  readonly isListening: boolean;
  /** The likeliest to be in front come first. With `appId`, the pages that are known to be another app's are left out. */
  list(appId: string | undefined, ctx: Context): Promise<ListedPage[]>;
  close(): void;
}
