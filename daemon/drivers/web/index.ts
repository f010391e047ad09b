import type { Context } from "../../runtime/context.js";
import type { Device } from "../driver.js";
import type { WebOperations } from "../operations/web.js";
import type { Operations } from "../operations.js";
import { webOperations } from "./operations.js";
import { Pages } from "./pages.js";
import { WebReader } from "./screen/reader.js";
import type { PageSource } from "./source.js";
import { pageTyping } from "./typing.js";

type Setup = Pick<Context, "clock" | "log">;

/** The web views of one device, on any platform. Making it does no I/O. */
export class WebViews {
  readonly #pages: Pages;
  readonly #reader: WebReader;

  constructor(source: PageSource, setup: Setup) {
    this.#pages = new Pages(source, setup.clock);
    this.#reader = new WebReader(this.#pages, setup);
  }

  /** A device's operations with those on pages added, and with the pages' content in its reads. */
  around<Native extends Partial<Operations>>(native: Native): Native & WebOperations {
    const { readScreen: readNative, hitTest } = native;
    const own = webOperations(this.#pages);
    if (!readNative) return { ...native, ...own };
    const readScreen: Operations["readScreen"] = (options, ctx) =>
      this.#reader.read({ readScreen: readNative, hitTest }, options, ctx);
    return { ...native, ...own, readScreen, ...pageTyping(native, this.#reader, readScreen) };
  }

  get hasReadPage(): boolean {
    return this.#reader.hasReadPage;
  }

  rest(): void {
    this.#reader.rest();
    this.#pages.rest();
  }

  close(): void {
    this.rest();
    this.#pages.source.close();
  }
}

export function withWebViews<Opened extends Device>(device: Opened, source: PageSource, setup: Setup): Opened {
  const web = new WebViews(source, setup);
  return {
    ...device,
    operations: web.around(device.operations),
    rest(ctx) {
      web.rest();
      return device.rest(ctx);
    },
    close() {
      web.close();
      return device.close();
    },
  };
}
