import type { CommandName } from "../read/commands.js";
import type { Handlers } from "../run/context.js";
import { appCommands } from "./apps.js";
import { checkCommands } from "./checks.js";
import { controlCommands } from "./control.js";
import { deviceCommands } from "./device.js";
import { pictureCommands } from "./pictures.js";
import { textCommands } from "./text.js";
import { touchCommands } from "./touches.js";

export const handlers: Handlers<CommandName> = {
  ...appCommands,
  ...checkCommands,
  ...controlCommands,
  ...deviceCommands,
  ...pictureCommands,
  ...textCommands,
  ...touchCommands,
};

/** These replace each `${…}` only when they come to it. */
export const REPLACE_THEIR_OWN = Object.keys(controlCommands);

/** The waits of later commands count from the end of the last command that is none of these. */
export const LEAVE_THE_CLOCK: readonly string[] = [
  ...Object.keys(pictureCommands),
  ...([
    "assertVisible",
    "assertNotVisible",
    "assertTrue",
    "extendedWaitUntil",
    "assertDarkMode",
    "assertLightMode",
    "copyTextFrom",
    "setClipboard",
    "setPermissions",
    "clearKeychain",
  ] satisfies CommandName[]),
];
