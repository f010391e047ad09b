import { CAPABILITIES, type Capability } from "../../protocol/models/capabilities.js";

/** What only Xcode's tools, idb_companion or WebDriverAgent can do. */
export const ONLY_IOS = [
  "clearKeychain",
  "replaceContacts",
  "focusWindow",
  "installTestBundle",
  "listTestBundles",
  "listTests",
  "runTests",
  "debugServer",
  "installDylib",
  "recordInstruments",
  "streamJpeg",
] as const;

/** For a driver whose operations are typed by the result, so that a new capability is implemented or listed as lacking. */
export function allBut<Lacking extends Capability>(...lacking: Lacking[]): Exclude<Capability, Lacking>[] {
  const without = new Set<Capability>(lacking);
  return CAPABILITIES.filter((name): name is Exclude<Capability, Lacking> => !without.has(name));
}
