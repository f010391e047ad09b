import { type Command, inTurn, sh } from "../adb/command.js";
import type { Profile } from "../profile.js";
import type { UndoScripts } from "../undo-scripts.js";

const STYLUS_API = 34;
const STYLUS = "stylus_handwriting_enabled";
const ROTATION_SCRIPT = "/data/local/tmp/handset-rotation";

/**
 * To run after a UiAutomation connection has closed, since closing puts back the rotation that held when it opened.
 * The script is on the device, so that this works whichever daemon turned the screen.
 */
export const KEEP_ROTATION = sh`[ ! -f ${ROTATION_SCRIPT} ] || sh ${ROTATION_SCRIPT}`;

/** The settings that must hold while a device is read and touched. They are put back when the lease ends. */
export class LeaseSettings {
  #prepared = false;

  constructor(
    private readonly profile: Profile,
    private readonly undoScripts: UndoScripts,
  ) {}

  /**
   * Runs `command` by way of `run`, the first time with a step before it. An emulator's screen passes for a stylus, so
   * Gboard would answer a tap on a field with a sheet about handwriting.
   */
  async prepared<T>(command: Command, run: (command: Command) => Promise<T>): Promise<T> {
    const { kind, apiLevel } = this.profile;
    if (this.#prepared || kind !== "emulator" || apiLevel < STYLUS_API) return run(command);
    const switchOff = inTurn([this.undoScripts.noteSetting("secure", STYLUS), sh`settings put secure ${STYLUS} 0`]);
    const result = await run(sh`{ ${switchOff}; } >/dev/null 2>&1; ${command}`);
    this.#prepared = true;
    return result;
  }

  /** For when the settings may have been put back. */
  forget(): void {
    this.#prepared = false;
  }

  /** A command that turns the screen, and leaves the script for `KEEP_ROTATION`. */
  rotate(rotation: number): Command {
    // The turn goes first: with auto-rotate off, the screen would follow the old one for a moment.
    const turn = sh`settings put system user_rotation ${rotation} && settings put system accelerometer_rotation 0`;
    return inTurn([
      this.undoScripts.noteSetting("system", "accelerometer_rotation"),
      this.undoScripts.noteSetting("system", "user_rotation"),
      this.undoScripts.note("rotation-script", sh`echo rm -f ${ROTATION_SCRIPT}`),
      sh`echo ${String(turn)} > ${ROTATION_SCRIPT}`,
      turn,
    ]);
  }
}
