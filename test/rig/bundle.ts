// A double starts some hundred times in a run, so it is one script with V8's compiled code beside it.
import { writeFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { basename } from "node:path";
import { build, type Plugin } from "esbuild";
import { zodAsNamespace } from "../../scripts/build-plugins.mjs";
import { binOf } from "./paths.js";

/** Native, or with files of their own beside them. */
const OUTSIDE = ["node-pty", "appium-uiautomator2-server"];
/** By then a double has run most of the functions that it ever will, and V8 caches only those. */
const CACHE_AFTER_MS = 1500;

/** Only a module may await at its top, and only a script can be cached, so the module must be left with no import. */
const requireOutside: Plugin = {
  name: "require-outside",
  setup(bundler) {
    bundler.onResolve({ filter: /^[^./]/ }, ({ path }) =>
      isBuiltin(path) || OUTSIDE.includes(path) ? { path, namespace: "outside" } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: "outside" }, ({ path }) => ({
      contents: `module.exports = __outside(${JSON.stringify(path)});`,
    }));
  },
};

/** The first to run leaves the cache for the others. */
const LAUNCHER = `const fs = require("node:fs");
const [filename, cachePath] = [__filename + ".body", __filename + ".cache"];
const cachedData = fs.existsSync(cachePath) ? fs.readFileSync(cachePath) : undefined;
const script = new (require("node:vm").Script)(fs.readFileSync(filename, "utf8"), { filename, cachedData });
function keep() {
  if (fs.existsSync(cachePath)) return;
  fs.writeFileSync(cachePath + process.pid, script.createCachedData());
  fs.renameSync(cachePath + process.pid, cachePath);
}
if (!cachedData) {
  setTimeout(keep, ${CACHE_AFTER_MS}).unref();
  process.on("exit", keep);
}
script.runInThisContext()(require, require("node:url").pathToFileURL(__filename).href);
`;

/** Makes the program that `binOf` names, from a `<name>.bin.ts`. */
export async function bundleDouble(source: string) {
  const { outputFiles } = await build({
    entryPoints: [source],
    write: false,
    bundle: true,
    format: "esm",
    platform: "node",
    mainFields: ["module", "main"],
    define: { "import.meta.url": "__url" },
    plugins: [requireOutside, zodAsNamespace],
    logLevel: "warning",
  });
  const bin = binOf(basename(source, ".bin.ts"));
  writeFileSync(`${bin}.body`, `(async function (__outside, __url) {"use strict";${outputFiles[0].text}})`);
  writeFileSync(bin, LAUNCHER);
}
