import { symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { findProgram } from "../../../host/processes/programs.js";
import { quoteWord } from "../../../host/processes/quote.js";
import { binOf } from "../paths.js";
import type { FakeDevice } from "./device.js";

/** The file tools on a device's PATH, beside its shell and the commands in `commands/`. */
const TOOLS =
  "cat rm mv cp mkdir rmdir ls chmod grep wc head tail sleep find ln readlink realpath touch env sed printf nohup";

/** From here `tar` changes an entry's owner only as root. */
const TAR_KEEPS_OWNER_API = 30;

const onHost = (name: string) => findProgram(name, process.env, ["/bin", "/usr/bin"]);

/** An app may not give a file away, so every extraction without -o fails, though it has written the files. */
const failingToChown = (tar: string) => `case "$1" in
  *o*) ;;
  *x*) ${tar} "$@"; echo "tar: chown 0:0 '.': Operation not permitted" >&2; exit 1 ;;
esac`;

/** Gives a device Android's own shell and tools, mksh and toybox, or this machine's where it lacks those. */
export function installToolbox({ bin, apiLevel, setup }: FakeDevice) {
  const toybox = setup.toybox === false ? undefined : findProgram("toybox", process.env);
  const link = (name: string, path?: string) => path && symlinkSync(path, join(bin, name));
  const script = (name: string, ...lines: string[]) =>
    writeFileSync(join(bin, name), `#!/bin/sh\n${lines.join("\n")}\n`, { mode: 0o755 });

  link("sh", onHost("mksh") ?? onHost("sh"));
  // Debian's toybox has none.
  link("stty", onHost("stty"));
  for (const name of TOOLS.split(" ")) link(name, toybox ?? onHost(name));

  // macOS's own `stat` and `tar` differ too much from toybox's, so the double has its own.
  const tool = (name: string) => (toybox ? [toybox, name] : [process.execPath, binOf(name)]).map(quoteWord).join(" ");
  script("stat", `exec ${tool("stat")} "$@"`);
  script("tar", apiLevel < TAR_KEEPS_OWNER_API ? failingToChown(tool("tar")) : "", `exec ${tool("tar")} "$@"`);
}
