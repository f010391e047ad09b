import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";

/** Bundles each client/web/<name>/page/main.tsx, with the styles it imports, to dist/pages/<name>.js and .css. */
export async function buildPages(root, dist) {
  const pages = readdirSync(join(root, "client/web"))
    .map((name) => [name, join(root, "client/web", name, "page/main.tsx")])
    .filter(([, entry]) => existsSync(entry));
  await build({
    absWorkingDir: root,
    entryPoints: Object.fromEntries(pages),
    outdir: join(dist, "pages"),
    bundle: true,
    minify: true,
    format: "iife",
    target: "es2022",
    jsx: "automatic",
    jsxImportSource: "preact",
    logLevel: "warning",
  });
}

/** Bundles the script that reads a web view's page to dist/read-page.js: one function, which leaves no global behind. */
export async function buildPageReader(root, dist) {
  const { outputFiles } = await build({
    absWorkingDir: root,
    entryPoints: ["daemon/drivers/web/page/main.ts"],
    write: false,
    bundle: true,
    minify: true,
    format: "iife",
    globalName: "reader",
    // A device's web view may be years old.
    target: "es2018",
    logLevel: "warning",
  });
  writeFileSync(join(dist, "read-page.js"), `((frames) => {${outputFiles[0].text}return reader.read(frames);})`);
}
