import { basename } from "node:path";
import { readUserText } from "../../../host/user-files/index.js";
import { HandsetError } from "../../../protocol/errors.js";
import type { Flow } from "../flow.js";
import { FlowFile, MAX_FILE_BYTES } from "./flow-file.js";

const MAX_DEPTH = 50;

/** Reads flows, one at a time, and each subflow once however many of them name it. */
export class FlowReader {
  readonly #flows = new Map<string, Promise<Flow>>();

  /** `file` is absolute. It throws an `InvalidFileError` with every mistake of the flow and its subflows. */
  read(file: string, callers: readonly string[] = []): Promise<Flow> {
    if (callers.includes(file) || callers.length > MAX_DEPTH) {
      const circle = [...callers.slice(Math.max(0, callers.indexOf(file))), file].map((each) => basename(each));
      const message = `these flows run each other for ever: ${circle.join(" > ")}. Use repeat for a loop.`;
      return Promise.reject(new HandsetError("invalid_file", message));
    }
    const flow =
      this.#flows.get(file) ??
      readUserText(file, { maxBytes: MAX_FILE_BYTES }).then((source) =>
        new FlowFile(source, (subflow) => this.read(subflow, [...callers, file])).read(),
      );
    this.#flows.set(file, flow);
    return flow;
  }
}
