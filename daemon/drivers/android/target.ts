import type { Context } from "../../runtime/context.js";
import type { DeviceLink } from "./adb/link.js";
import type { Profile } from "./profile.js";
import type { FastPath } from "./server/fast-path.js";
import type { UndoScripts } from "./undo-scripts.js";

type BootedProfile = Profile & Required<Pick<Profile, "booted">>;

/** What every group of operations is made from. */
export interface Target {
  link: DeviceLink;
  profile: BootedProfile;
  server: FastPath;
  undoScripts: UndoScripts;
  /** For work that outlives the call that started it. */
  background: Context;
  /** adb reaches it through the device's own network, and not by a cable or an emulator's pipe. */
  overNetwork: boolean;
  /** Its adb server runs on this machine. */
  serverIsLocal: boolean;
  hasConsole: boolean;
  /** Runs one command on the emulator's console. Refuses where there is none. */
  console(words: readonly (string | number)[], ctx: Context): Promise<string>;
}
