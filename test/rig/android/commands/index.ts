import { fingerprintCommands } from "../fingerprint.js";
import type { DeviceCommand } from "../shims.js";
import { activityCommands } from "./activity.js";
import { demoModeCommands } from "./demo-mode.js";
import { inputCommands } from "./input.js";
import { localeCommands } from "./locale.js";
import { logCommands } from "./logs.js";
import { networkCommands } from "./network.js";
import { packageCommands } from "./package.js";
import { permissionCommands } from "./permissions.js";
import { screenCommands } from "./screen.js";
import { stateCommands } from "./state.js";
import { systemCommands } from "./system.js";
import { userCommands } from "./users.js";
import { videoCommands } from "./video.js";

const groups = [
  activityCommands,
  inputCommands,
  packageCommands,
  screenCommands,
  systemCommands,
  logCommands,
  permissionCommands,
  stateCommands,
  demoModeCommands,
  networkCommands,
  localeCommands,
  fingerprintCommands,
  userCommands,
  videoCommands,
];

/** By the words that start a command line, such as `dumpsys window`. The longest match gets the remaining words. */
const byPrefix: Record<string, DeviceCommand> = Object.assign({}, ...groups);

const program =
  (name: string): DeviceCommand =>
  (args, io) => {
    // `pm` is a script that runs `cmd package`.
    const words = name === "cmd" && args[0] === "package" ? ["pm", ...args.slice(1)] : [name, ...args];
    for (let length = Math.min(3, words.length); length > 0; length--) {
      const command = byPrefix[words.slice(0, length).join(" ")];
      if (command) return command(words.slice(length), io);
    }
    io.err(`Unknown command: ${args.join(" ")}\n`);
    return 255;
  };

export const COMMANDS = Object.fromEntries(
  Object.keys(byPrefix)
    .map((prefix) => prefix.split(" ")[0])
    .map((name) => [name, program(name)]),
);
