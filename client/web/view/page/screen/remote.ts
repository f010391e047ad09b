import type { Arguments } from "../../wire.js";
import { report, type Shell } from "../shell.js";

type InputName = "tap" | "swipe" | "pinch" | "type" | "selectAll" | "press" | "rotate";
export type Input = { [Name in InputName]: { name: Name; args: Omit<Arguments<Name>, "deviceId"> } }[InputName];

const MAX_WAITING = 64;

/** Sends a user's input to one device, in order. The first input on a free device leases it. */
export class Remote {
  readonly #waiting: Input[] = [];
  #isSending = false;

  constructor(
    private readonly shell: Shell,
    private readonly deviceId: string,
  ) {}

  get isBusy(): boolean {
    return this.#isSending;
  }

  send(input: Input): void {
    const last = this.#waiting.at(-1);
    // Each call reads the field back, which takes longer than a keystroke.
    if (input.name === "type" && last?.name === "type") last.args.text += input.args.text;
    else if (this.#waiting.length < MAX_WAITING) this.#waiting.push(input);
    else this.shell.notify("The device is behind, so some input was left out.", "failed");
    if (!this.#isSending) void this.#drain();
  }

  /** Drops what has not been sent. */
  clear(): void {
    this.#waiting.length = 0;
  }

  async hold(): Promise<void> {
    const { link } = this.shell;
    if (!link.state.held.includes(this.deviceId)) await link.ask("take", { deviceId: this.deviceId, wait: false });
  }

  async #drain(): Promise<void> {
    this.#isSending = true;
    try {
      await this.hold();
      for (let input = this.#waiting.shift(); input; input = this.#waiting.shift()) {
        await this.shell.link.ask(input.name, { ...input.args, deviceId: this.deviceId });
      }
    } catch (error) {
      // What followed was meant for a screen that did not come.
      this.clear();
      report(this.shell, error);
    }
    this.#isSending = false;
  }
}
