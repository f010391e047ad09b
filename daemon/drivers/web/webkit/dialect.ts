import { type Fields, tryParseJson } from "../../../../protocol/envelope.js";
import { Commands, pageLeft } from "../commands.js";
import type { Dialect, DialectSetup } from "../dialect.js";
import { fieldsIn, listIn, numberIn, textIn } from "../fields.js";
import type { PageRecorder } from "../recorder.js";
import { describeArguments } from "../remote-objects.js";

const ignore = () => {};

/**
 * WebKit wraps each command and event in one of its `Target` domain. A move to another site replaces the target: the
 * next is announced as provisional, and then committed.
 */
export class WebKitDialect implements Dialect {
  readonly #commands = new Commands();
  #target: string | undefined;
  #announce = ignore;
  readonly #announced = new Promise<void>((resolve) => {
    this.#announce = resolve;
  });

  /** A guest shares another debugger's connection. It only asks questions, and hears what that one has switched on. */
  constructor(
    private readonly setup: DialectSetup & { isGuest: boolean },
    private readonly recorder: PageRecorder,
  ) {}

  start(): void {
    // Or the requests of the next site's first load would be over before they could be asked for.
    if (!this.setup.isGuest) this.#announced.then(() => this.#tell("Target.setPauseOnStart", { pauseOnStart: true }));
  }

  async send(method: string, params?: Fields): Promise<Fields> {
    await this.#announced;
    if (this.#target === undefined) throw pageLeft();
    return this.#sendTo(this.#target, method, params);
  }

  end(): void {
    this.#commands.end();
    this.#announce();
  }

  receive(message: Fields): void {
    const { method } = message;
    const params = fieldsIn(message.params);
    if (method === "Target.dispatchMessageFromTarget") this.#fromTarget(fieldsIn(tryParseJson(String(params.message))));
    else if (method === "Target.targetCreated") this.#created(fieldsIn(params.targetInfo));
    else if (method === "Target.didCommitProvisionalTarget") {
      this.#commands.abandon(String(params.oldTargetId));
      this.#target = textIn(params.newTargetId);
    } else if (method === "Target.targetDestroyed") this.#commands.abandon(String(params.targetId));
    // A wrapper has the id of the command in it, and its own success says only that it was passed on.
    else if (message.error !== undefined) this.#commands.answer(message);
  }

  #created({ targetId, type, isProvisional, isPaused }: Fields): void {
    const id = String(targetId);
    if (type === "page" && !isProvisional) this.#target = id;
    if (!this.setup.isGuest) {
      // Runtime tells of the frames' contexts only if Page is on by then.
      const domains = type === "page" ? ["Network", "Console", "Page", "Runtime"] : [];
      for (const domain of domains) this.#sendTo(id, `${domain}.enable`).catch(ignore);
      if (isPaused) this.#tell("Target.resume", { targetId: id });
    }
    if (this.#target !== undefined) this.#announce();
  }

  #fromTarget(message: Fields): void {
    const { method } = message;
    const params = fieldsIn(message.params);
    if (typeof method !== "string") this.#commands.answer(message);
    else if (method.startsWith("Network.")) this.recorder.networkEvent(method, params);
    else if (method === "Console.messageAdded") this.#logged(fieldsIn(params.message));
    else if (method === "Console.messageRepeatCountUpdated") this.recorder.repeated(numberIn(params.count) ?? 2);
    else this.setup.frames.event(method, params);
  }

  #logged({ source, level, text, parameters, url, line, timestamp, repeatCount }: Fields): void {
    const seconds = numberIn(timestamp);
    this.recorder.message({
      source,
      level,
      time: seconds && seconds * 1000,
      // `text` is only the first argument.
      text: describeArguments(listIn(parameters)) || (textIn(text) ?? ""),
      url: textIn(url),
      line: (textIn(url) && numberIn(line)) || undefined,
    });
    if (Number(repeatCount) > 1) this.recorder.repeated(Number(repeatCount));
  }

  #sendTo(targetId: string, method: string, params?: Fields): Promise<Fields> {
    return this.#commands.send((id) => {
      const wrapped = { targetId, message: JSON.stringify({ id, method, params }) };
      this.setup.write(JSON.stringify({ id, method: "Target.sendMessageToTarget", params: wrapped }));
    }, targetId);
  }

  /** A command of the `Target` domain itself, whose answer is of no use. */
  #tell(method: string, params: Fields): void {
    this.setup.write(JSON.stringify({ id: 0, method, params }));
  }
}
