import { readFileSync } from "node:fs";
import { transform } from "esbuild";

/** zod's `z` is one object that holds all of zod, with every language. Of a namespace, esbuild keeps what is used. */
const withZodAsNamespace = (path) =>
  readFileSync(path, "utf8").replace('import { z } from "zod";', 'import * as z from "zod";');

export const zodAsNamespace = {
  name: "zod-as-namespace",
  setup(bundler) {
    bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => ({ contents: withZodAsNamespace(path), loader: "ts" }));
  },
};

/**
 * As `zodAsNamespace`, and makes static each `import()` of a file that is bundled. esbuild would wrap such a file, and
 * all that it imports, in a function that runs whole, where build-pieces.mjs could not cut it.
 */
export const oneScope = (isBundled) => ({
  name: "one-scope",
  setup(bundler) {
    bundler.onLoad({ filter: /\.ts$/ }, async ({ path }) => {
      const source = withZodAsNamespace(path);
      if (!source.includes("import(")) return { contents: source, loader: "ts" };
      // Types have an `import()` too.
      const { code } = await transform(source, { loader: "ts" });
      const imports = [];
      const body = code.replace(/\bimport\(\s*"([^"]+)"\s*\)/g, (call, file) => {
        if (!isBundled(file)) return call;
        const name = `imported${imports.length}`;
        imports.push(`import * as ${name} from "${file}";`);
        return `Promise.resolve(${name})`;
      });
      return { contents: [body, ...imports].join("\n"), loader: "js" };
    });
  },
});

/** What packages load at once for something that we do not ask of them. */
const UNUSED = {
  // For subcommands that are programs of their own.
  commander: ["node:child_process"],
  // For writing the log itself.
  pino: ["./transport", "./lib/transport", "sonic-boom", "thread-stream", "worker_threads", "node:worker_threads"],
};

/** better-sqlite3 would search a dozen folders for its addon. Every way of installing it puts it here. */
const SQLITE_ADDON = "better-sqlite3/build/Release/better_sqlite3.node";

export const leanPackages = {
  name: "lean-packages",
  setup(bundler) {
    for (const [name, unused] of Object.entries(UNUSED)) {
      bundler.onResolve({ filter: new RegExp(`^(${unused.join("|")})$`) }, ({ importer, path }) =>
        importer.includes(`/${name}/`) ? { path, namespace: "unused" } : undefined,
      );
    }
    bundler.onLoad({ filter: /./, namespace: "unused" }, () => ({ contents: "module.exports = class {};" }));
    bundler.onResolve({ filter: /^bindings$/ }, ({ path }) => ({ path, namespace: "addon" }));
    bundler.onResolve({ filter: /\.node$/ }, ({ path }) => ({ path, external: true }));
    bundler.onLoad({ filter: /./, namespace: "addon" }, () => ({
      contents: `module.exports = () => require("${SQLITE_ADDON}");`,
    }));
  },
};
