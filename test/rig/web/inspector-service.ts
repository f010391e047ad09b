// Apple's web inspector service, for one app with one page. The page is listed under a process of WebKit's.
import type { Duplex } from "node:stream";
import { buildBinary, parseBinary } from "plist";
import { onBodies, withLength } from "../iphone/frames.js";

const [APP, PROXY, OTHER_APP] = ["PID:40", "PID:41", "PID:52"];

const appOf = (id: string, bundleId: string, host?: string) => ({
  WIRApplicationIdentifierKey: id,
  WIRApplicationBundleIdentifierKey: bundleId,
  WIRIsApplicationActiveKey: 1,
  WIRIsApplicationProxyKey: host !== undefined,
  ...(host && { WIRHostApplicationIdentifierKey: host }),
});

interface Engine {
  reconnect(listener?: (text: string) => void): void;
  send(text: string): void;
}

export class InspectorService {
  /** The connection and the sender that have the page. Another's request for it is ignored. */
  holder: { connection: string; sender?: string } | undefined;
  #page = { WIRTitleKey: "", WIRURLKey: "" };
  readonly #announcers = new Set<() => void>();

  constructor(
    private readonly engine: Engine,
    private readonly bundleId: string,
  ) {}

  setPage(title: string, url: string) {
    this.#page = { WIRTitleKey: title, WIRURLKey: url };
    this.announce();
  }

  announce() {
    for (const announce of this.#announcers) announce();
  }

  readonly serve = (socket: Duplex) => {
    let connection: string;
    const send = (selector: string, argument: object) =>
      socket.write(withLength(Buffer.from(buildBinary({ __selector: selector, __argument: argument }))));
    const list = (app: string) => {
      const held = this.holder && { WIRConnectionIdentifierKey: this.holder.connection };
      const listing = {
        1: { WIRPageIdentifierKey: 1, WIRTypeKey: "WIRTypeJavaScript", WIRTitleKey: "JSContext" },
        ...(app === PROXY && { 2: { WIRPageIdentifierKey: 2, WIRTypeKey: "WIRTypeWebPage", ...this.#page, ...held } }),
      };
      send("_rpc_applicationSentListing:", { WIRApplicationIdentifierKey: app, WIRListingKey: listing });
    };
    const announce = () => list(PROXY);
    const letGo = () => {
      this.holder = undefined;
      this.engine.reconnect();
      this.announce();
    };
    socket.on("error", () => {});
    socket.on("close", () => {
      this.#announcers.delete(announce);
      if (this.holder?.connection === connection) letGo();
    });

    onBodies(socket, (body) => {
      const { __selector: selector, __argument: argument } = parseBinary(new Uint8Array(body));
      const { WIRApplicationIdentifierKey: app, WIRSenderKey: sender } = argument;
      const isHolder = sender !== undefined && sender === this.holder?.sender;
      if (selector === "_rpc_reportIdentifier:") {
        connection = argument.WIRConnectionIdentifierKey;
        this.#announcers.add(announce);
        send("_rpc_reportCurrentState:", { WIRAutomationAvailabilityKey: "WIRAutomationAvailabilityNotAvailable" });
        const apps = {
          [APP]: appOf(APP, this.bundleId),
          [PROXY]: appOf(PROXY, "com.apple.WebKit.WebContent", APP),
          [OTHER_APP]: appOf(OTHER_APP, "com.example.other"),
        };
        send("_rpc_reportConnectedApplicationList:", { WIRApplicationDictionaryKey: apps });
      } else if (selector === "_rpc_forwardGetListing:") list(app);
      else if (selector === "_rpc_forwardSocketSetup:") {
        if (this.holder || app !== PROXY || argument.WIRPageIdentifierKey !== 2) return;
        this.holder = { connection, sender };
        this.engine.reconnect((text) => {
          const data = { WIRDestinationKey: sender, WIRMessageDataKey: Buffer.from(text) };
          send("_rpc_applicationSentData:", { WIRApplicationIdentifierKey: app, ...data });
        });
        this.announce();
      } else if (selector === "_rpc_forwardSocketData:" && isHolder) {
        this.engine.send(Buffer.from(argument.WIRSocketDataKey).toString());
      } else if (selector === "_rpc_forwardDidClose:" && isHolder) letGo();
    });
  };
}
