import { Exit, type Invocation } from "./invocation.js";
import type { Mac } from "./mac.js";

const COMMAND_LINE_TOOLS = "/Library/Developer/CommandLineTools";

/** What xcrun does before it runs a tool of Xcode's. */
export function requireXcodeTool({ selected }: Mac, tool: string) {
  if (selected === "nothing") {
    throw new Exit(1, "xcode-select: note: No developer tools were found, requesting install.\n");
  }
  if (selected === "commandLineTools") {
    throw new Exit(72, `xcrun: error: unable to find utility "${tool}", not a developer tool or in PATH\n`);
  }
}

/** The tools of macOS that lie beside xcrun, and work without Xcode. */
export const systemTools = {
  async "xcode-select"(mac: Mac, { args }: Invocation) {
    await mac.enter({ name: "xcode-select", args });
    if (mac.selected === "nothing")
      throw new Exit(2, "xcode-select: error: Unable to get active developer directory.\n");
    return `${mac.selected === "xcode" ? mac.folder : COMMAND_LINE_TOOLS}\n`;
  },

  plutil(mac: Mac, { args }: Invocation) {
    const known = /^-extract CFBundleVersion raw -o - \S+\/CoreSimulator\.framework\/Resources\/Info\.plist$/;
    if (!known.test(args.join(" "))) throw new Exit(1, "The double reads only CoreSimulator's version\n");
    return mac.coreSimulator27 ? "1155.10\n" : "1051.9\n";
  },
};
