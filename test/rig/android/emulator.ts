import { join } from "node:path";
import { quoteWord } from "../../../host/processes/quote.js";
import { binOf } from "../paths.js";

const NO_DISPLAY = `INFO    | Warning: could not connect to display  (:0, )
INFO    | Fatal: This application failed to start because no Qt platform plugin could be initialized.
INFO    | Available platform plugins are: offscreen, linuxfb, minimal, xcb, vnc.
ERROR process_memory_range.cc:75] read out of range`;

/**
 * The `emulator` program, with the log line that some versions mix into their list. It fails with the text of a file
 * `<AVD>.fails` in the folder, or of `list.fails`, and on Linux when it has a window and no X display.
 */
export function emulatorScript(folder: string, avds: string[]) {
  const needsDisplay = `case "$DISPLAY $*" in :*|*" -no-window"*) ;; *) echo ${quoteWord(NO_DISPLAY)} >&2; exit 134 ;; esac`;
  return `#!/bin/sh
failure=${quoteWord(folder)}/\${2:-list}.fails
[ -f "$failure" ] && { cat "$failure" >&2; exit 1; }
if [ "$1" = -list-avds ]; then
  printf '%s\\n' 'INFO    | Storing crashdata in: /tmp/emu-crash-34.1.19.db, detection is enabled' ${avds.join(" ")}
  exit
fi
echo "$*" >> ${quoteWord(join(folder, "launches"))}
[ "$2" = Broken ] && { echo "PANIC: Cannot find AVD system path." >&2; exit 1; }
${process.platform === "linux" ? needsDisplay : ""}
exec ${quoteWord(process.execPath)} ${quoteWord(binOf("android-device"))} ${quoteWord(folder)}/"$2"/setup.json
`;
}
