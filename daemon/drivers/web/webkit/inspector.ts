import { randomUUID } from "node:crypto";
import { EventEmitter, once } from "node:events";
import type { Duplex } from "node:stream";
import type { PlistValue } from "plist";
import type { Fields } from "../../../../protocol/envelope.js";
import { HandsetError } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";
import { parsePlist } from "../../ios/shared/plists.js";
import { readExactly } from "../../ios/usbmux/frames.js";
import type { Channel, ChannelListener } from "../../operations/web.js";
import { fieldsIn, listIn, textIn } from "../fields.js";
import { MAX_MESSAGE_BYTES } from "../source.js";

const PEER = "The web inspector";
const PAGE_TYPES: unknown[] = [undefined, "WIRTypeWebPage", "WIRTypeWeb", "WIRTypePage"];
const MAX_APPS = 256;

export interface InspectedPage {
  id: number;
  title: string;
  url: string;
  /** Another debugger is connected to it. */
  isTaken: boolean;
}

export interface InspectedApp {
  /** Such as PID:42. */
  id: string;
  bundleId?: string;
  /** For a process that holds pages on an app's behalf: that app's id. */
  hostId?: string;
  /** Absent until it has sent its first listing. */
  pages?: InspectedPage[];
}

interface OpenChannel {
  appId: string;
  pageId: number;
  listener: ChannelListener;
}

const valuesIn = (dictionary: unknown) => listIn(Object.values(fieldsIn(dictionary)));

/** One connection to Apple's web inspector service, which tells of apps and their pages as they come and go. */
export class Inspector {
  readonly apps = new Map<string, InspectedApp>();
  readonly #id = randomUUID().toUpperCase();
  /** By the sender's id. */
  readonly #channels = new Map<string, OpenChannel>();
  readonly #changes = new EventEmitter().setMaxListeners(0);
  #hasListedApps = false;

  private constructor(
    private readonly stream: Duplex,
    private readonly encode: (message: PlistValue) => Uint8Array,
  ) {}

  /** Takes the stream over. Resolves once the service has named its apps. */
  static async open(stream: Duplex, ctx: Context): Promise<Inspector> {
    stream.on("error", () => stream.destroy());
    const inspector = new Inspector(stream, (await import("plist")).buildBinary);
    inspector.#read().catch(() => inspector.close());
    void inspector.#send("_rpc_reportIdentifier:", {});
    try {
      await inspector.#until(() => inspector.#hasListedApps, ctx);
    } catch (error) {
      inspector.close();
      throw error;
    }
    return inspector;
  }

  get isOpen(): boolean {
    return !this.stream.destroyed;
  }

  untilListed(apps: readonly InspectedApp[], ctx: Context): Promise<void> {
    return this.#until(() => apps.every(({ id, pages }) => pages || !this.apps.has(id)), ctx);
  }

  openChannel(appId: string, pageId: number, listener: ChannelListener): Channel {
    const sender = randomUUID().toUpperCase();
    const address = { WIRApplicationIdentifierKey: appId, WIRPageIdentifierKey: pageId, WIRSenderKey: sender };
    if (!this.isOpen) throw this.#hungUp();
    this.#channels.set(sender, { appId, pageId, listener });
    void this.#send("_rpc_forwardSocketSetup:", { ...address, WIRMessageDataTypeChunkSupportedKey: 0 });
    return {
      send: (message) => this.#send("_rpc_forwardSocketData:", { ...address, WIRSocketDataKey: Buffer.from(message) }),
      close: () => {
        if (!this.#channels.delete(sender)) return;
        void this.#send("_rpc_forwardDidClose:", address);
        listener.closed();
      },
    };
  }

  close(): void {
    this.stream.destroy();
    this.#endChannels(() => true);
    this.#changes.emit("change");
  }

  #hungUp(): HandsetError {
    return new HandsetError("action_failed", `${PEER} closed the connection. Try again.`);
  }

  async #until(isDone: () => boolean, { signal }: Context): Promise<void> {
    while (!isDone()) {
      if (!this.isOpen) throw this.#hungUp();
      await once(this.#changes, "change", { signal }).catch(() => signal.throwIfAborted());
    }
  }

  #send(selector: string, argument: Record<string, PlistValue>): Promise<void> {
    const body = this.encode({
      __selector: selector,
      __argument: { WIRConnectionIdentifierKey: this.#id, ...argument },
    });
    const length = Buffer.alloc(4);
    length.writeUInt32BE(body.length);
    return new Promise((sent) => this.stream.write(Buffer.concat([length, body]), () => sent()));
  }

  async #read(): Promise<never> {
    for (;;) {
      const length = (await readExactly(this.stream, 4, PEER)).readUInt32BE();
      if (length < 1 || length > MAX_MESSAGE_BYTES) throw this.#hungUp();
      const message = fieldsIn(await parsePlist(await readExactly(this.stream, length, PEER)));
      this.#receive(message.__selector, fieldsIn(message.__argument));
    }
  }

  #receive(selector: unknown, argument: Fields): void {
    const appId = String(argument.WIRApplicationIdentifierKey);
    if (selector === "_rpc_applicationSentData:") {
      const data = argument.WIRMessageDataKey;
      const text = data instanceof Uint8Array ? new TextDecoder().decode(data) : String(data);
      this.#channels.get(String(argument.WIRDestinationKey))?.listener.message(text);
      return;
    }
    if (selector === "_rpc_reportConnectedApplicationList:") {
      for (const app of valuesIn(argument.WIRApplicationDictionaryKey)) this.#addApp(app);
      this.#hasListedApps = true;
    } else if (selector === "_rpc_applicationConnected:" || selector === "_rpc_applicationUpdated:") {
      this.#addApp(argument);
    } else if (selector === "_rpc_applicationDisconnected:") {
      this.apps.delete(appId);
      this.#endChannels((channel) => channel.appId === appId);
    } else if (selector === "_rpc_applicationSentListing:") this.#setPages(appId, valuesIn(argument.WIRListingKey));
    this.#changes.emit("change");
  }

  #addApp(described: Fields): void {
    const id = textIn(described.WIRApplicationIdentifierKey);
    if (!id || (!this.apps.has(id) && this.apps.size >= MAX_APPS)) return;
    const facts = {
      bundleId: textIn(described.WIRApplicationBundleIdentifierKey),
      hostId: textIn(described.WIRHostApplicationIdentifierKey),
    };
    this.apps.set(id, Object.assign(this.apps.get(id) ?? { id }, facts));
    void this.#send("_rpc_forwardGetListing:", { WIRApplicationIdentifierKey: id });
  }

  #setPages(appId: string, listing: Fields[]): void {
    const pages = listing
      .filter((each) => PAGE_TYPES.includes(each.WIRTypeKey))
      .map((each) => ({
        id: Number(each.WIRPageIdentifierKey),
        title: textIn(each.WIRTitleKey) ?? "",
        url: textIn(each.WIRURLKey) ?? "",
        isTaken: (textIn(each.WIRConnectionIdentifierKey) ?? this.#id) !== this.#id,
      }));
    const app = this.apps.get(appId);
    if (app) app.pages = pages;
    const isStillOurs = (pageId: number) => pages.some(({ id, isTaken }) => id === pageId && !isTaken);
    this.#endChannels((channel) => channel.appId === appId && !isStillOurs(channel.pageId));
  }

  #endChannels(hasEnded: (channel: OpenChannel) => boolean): void {
    for (const [sender, channel] of this.#channels) {
      if (hasEnded(channel) && this.#channels.delete(sender)) channel.listener.closed();
    }
  }
}
