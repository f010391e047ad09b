import {
  rebuildCommand,
  sharpCommand,
  whyNotLoaded,
  whySharpNotLoaded,
} from "../../../host/installation/native-modules.js";
import { packagePath } from "../../../host/installation/package.js";
import { compareVersions } from "../../library/versions.js";
import { askProgram, type CheckContext, error, type Finding, failureText, ok, warning } from "./finding.js";

const OLDEST_NODE = "20.19";

export function checkNode(version: string): Finding {
  if (compareVersions(version, OLDEST_NODE) >= 0) return ok("node", `Node ${version} at ${process.execPath}`);
  return error("node", `Node ${version} is too old: handset needs ${OLDEST_NODE} or later.`, "brew install node");
}

const NATIVE_MODULES = [
  { name: "better-sqlite3", use: "new loaded(':memory:').close()", without: "The daemon cannot start", as: error },
  { name: "node-pty", use: "", without: "App consoles and device shells cannot open", as: warning },
  {
    name: "sharp",
    use: "",
    without: "Pictures cannot be scaled, marked, compared or traced, nor a virtual device's drawn",
    as: warning,
    why: whySharpNotLoaded,
    cure: sharpCommand,
  },
];

/** Each in a process of its own, since one built for another Node may crash whoever loads it. */
export function checkNativeModules(context: CheckContext): Promise<Finding[]> {
  return Promise.all(
    NATIVE_MODULES.map(async ({ name, use, without, as, why = whyNotLoaded, cure = rebuildCommand }) => {
      const script =
        "try { const loaded = require('node:module').createRequire(process.argv[1])(process.argv[2]);" +
        `${use} } catch (error) { console.error(error.message); process.exit(1); }`;
      const result = await askProgram(context, process.execPath, "-e", script, packagePath("package.json"), name);
      if (result.exitCode === 0) return ok(name, "loads");
      return as(name, `${without}, as it does not load: ${why(result.stderr || failureText(result))}.`, cure());
    }),
  );
}
