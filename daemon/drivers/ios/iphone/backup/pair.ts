import { run } from "../../../../../host/processes/run.js";
import { shorten } from "../../../../../host/words.js";
import { HandsetError } from "../../../../../protocol/errors.js";
import { type Context, sleep } from "../../../../runtime/context.js";
import type { Command } from "../../simctl/simctl.js";
import { detached } from "../../usbmux/usbmux.js";

const RETRY_MS = 1000;

/** What the phone waits for, by the words of idevicepair. */
const WAITS = [
  { words: "accept the trust dialog", wish: "Tap Trust on the phone, and enter its passcode" },
  { words: "a passcode is set", wish: "Unlock the phone" },
];

/** idevicepair does not wait for the owner's answer, so it is run until there is one. */
export async function askForTrust({ program, env }: Omit<Command, "args">, udid: string, ctx: Context): Promise<void> {
  for (;;) {
    const { exitCode, stdout, stderr } = await run(program, ["-u", udid, "pair"], { env, signal: ctx.signal });
    if (exitCode === 0) return;
    const said = `${stdout}${stderr}`.trim();
    if (said.includes("No device found")) throw detached(udid);
    if (said.includes("denied the trust dialog")) {
      const message = `"Don't Trust" was tapped on ${udid}. To be asked again, unplug it, plug it in, and pair it again.`;
      throw new HandsetError("action_failed", message);
    }
    const wish = WAITS.find(({ words }) => said.includes(words))?.wish;
    if (!wish) {
      const message = `idevicepair failed: ${shorten(said, 400).replace(/\.$/, "") || "it gave no reason"}. Unlock the phone, plug it in again, and try again.`;
      throw new HandsetError("action_failed", message);
    }
    ctx.note(wish);
    ctx.progress({ message: wish, waiting: true });
    await sleep(RETRY_MS, ctx);
  }
}
