import { readFileSync } from "node:fs";

/** zod's `z` is one object that holds all of zod, with every language. Of a namespace, esbuild keeps what is used. */
export const zodAsNamespace = {
  name: "zod-as-namespace",
  setup(bundler) {
    bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => ({
      contents: readFileSync(path, "utf8").replace('import { z } from "zod";', 'import * as z from "zod";'),
      loader: "ts",
    }));
  },
};
