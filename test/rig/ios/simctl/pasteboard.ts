import { Exit } from "../invocation.js";
import { booted, type Command, type Subcommands, simulatorsIn } from "./command.js";

/** pbcopy and pbpaste fall back to Mac OS Roman without a UTF-8 locale. */
const encodingOf = ({ process: { env } }: Command) => (/UTF-8/.test(env.LC_ALL ?? env.LANG) ? "utf8" : "latin1");

export const pasteboardCommands: Subcommands = {
  /** Under Xcode 27 it exits with 0 and writes nothing. */
  async pbcopy(command) {
    const { apps } = booted(command).player;
    const text = (await command.process.stdin()).toString(encodingOf(command));
    if (!command.mac.traits.xcode27) apps.clipboard = text;
  },

  pbpaste: (command) => Buffer.from(booted(command).player.apps.clipboard, encodingOf(command)),
};

/** It sees only the default device set. The exit statuses are the real ones, and the words are not. */
export async function devicectlPasteboard(command: Command) {
  const { mac, process, args } = command;
  const isKnown = mac.traits.xcode27 && args.slice(0, -1).join(" ") === "device pasteboard copy --device";
  if (!isKnown) throw new Exit(64, "Error: unknown subcommand\n");
  const simulator = simulatorsIn(command).find(({ udid }) => udid === args.at(-1));
  if (!simulator) throw new Exit(1, "ERROR: no such device\n");
  simulator.player.apps.clipboard = (await process.stdin()).toString();
}
