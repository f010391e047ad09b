import type { Fields } from "../../../../protocol/envelope.js";
import { Commands } from "../commands.js";
import type { Dialect, DialectSetup } from "../dialect.js";
import { fieldsIn, listIn, numberIn, textIn } from "../fields.js";
import type { PageRecorder } from "../recorder.js";
import { describeArguments, describeObject } from "../remote-objects.js";

/** No body is ever read, so the device need keep none. */
const NO_BODIES = { maxTotalBufferSize: 1024, maxResourceBufferSize: 1024, maxPostDataSize: 1 };

/** Chrome counts lines from 0. */
function sourceOf({ url, lineNumber }: Fields): { url?: string; line?: number } {
  const line = numberIn(lineNumber);
  return textIn(url) ? { url: textIn(url), line: line === undefined ? undefined : line + 1 } : {};
}

export class ChromeDialect implements Dialect {
  readonly #commands = new Commands();

  constructor(
    private readonly setup: DialectSetup,
    private readonly recorder: PageRecorder,
  ) {}

  start(): void {
    this.#tell("Page.enable");
    this.#tell("Network.enable", NO_BODIES);
    this.#tell("Runtime.enable");
    this.#tell("Log.enable");
  }

  send(method: string, params?: Fields): Promise<Fields> {
    return this.#commands.send((id) => this.setup.write(JSON.stringify({ id, method, params })));
  }

  interrupt(): void {
    this.#tell("Runtime.terminateExecution");
  }

  end(): void {
    this.#commands.end();
  }

  receive(message: Fields): void {
    const { method } = message;
    const params = fieldsIn(message.params);
    const time = numberIn(params.timestamp);
    if (typeof method !== "string") this.#commands.answer(message);
    else if (method.startsWith("Network.")) this.recorder.networkEvent(method, params);
    else if (method === "Page.javascriptDialogOpening") this.setup.dialog(textIn(params.type) ?? "alert");
    else if (method === "Page.javascriptDialogClosed") this.setup.dialog(undefined);
    else if (method === "Runtime.consoleAPICalled") {
      const [caller = {}] = listIn(fieldsIn(params.stackTrace).callFrames);
      const text = describeArguments(listIn(params.args));
      this.recorder.message({ time, level: params.type, text, ...sourceOf(caller) });
    } else if (method === "Runtime.exceptionThrown") {
      const details = fieldsIn(params.exceptionDetails);
      const thrown = details.exception ? ` ${describeObject(fieldsIn(details.exception))}` : "";
      const text = `${textIn(details.text) ?? "Uncaught"}${thrown}`;
      this.recorder.message({ time, level: "error", text, ...sourceOf(details) });
    } else if (method === "Log.entryAdded") {
      const entry = fieldsIn(params.entry);
      const facts = { time: numberIn(entry.timestamp), level: entry.level, source: entry.source };
      this.recorder.message({ ...facts, text: textIn(entry.text) ?? "", ...sourceOf(entry) });
    } else this.setup.frames.event(method, params);
  }

  #tell(method: string, params?: Fields): void {
    this.send(method, params).catch(() => {});
  }
}
