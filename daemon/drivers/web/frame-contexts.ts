import type { Fields } from "../../../protocol/envelope.js";
import { Latest } from "../../runtime/latest.js";
import { fieldsIn, numberIn } from "./fields.js";

const MAX_FRAMES = 32;

/** Where a script can be run in each of a page's frames, by the events of either protocol. */
export class FrameContexts {
  readonly #byFrame = new Latest<unknown, number>(MAX_FRAMES);

  get ids(): number[] {
    return [...new Set(this.#byFrame.values())];
  }

  event(method: string, params: Fields): void {
    if (method === "Runtime.executionContextCreated") this.#add(fieldsIn(params.context));
    else if (method === "Runtime.executionContextsCleared") this.#byFrame.clear();
    else if (method === "Page.frameDetached") this.#byFrame.delete(params.frameId);
  }

  /** A frame has further contexts, such as for an app's injected scripts. Chrome says which in `auxData`. */
  #add({ id, auxData, frameId, type, isPageContext }: Fields): void {
    const [contextId, chrome] = [numberIn(id), fieldsIn(auxData)];
    const isFramesOwn = chrome.isDefault === true || type === "normal" || isPageContext === true;
    if (isFramesOwn && contextId !== undefined) this.#byFrame.set(chrome.frameId ?? frameId, contextId);
  }
}
