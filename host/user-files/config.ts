import { lstatSync } from "node:fs";
import { type Config, config } from "../../protocol/config/index.js";

const MAX_CONFIG_BYTES = 1024 * 1024;

const defaults = () => config.parse({}, { jitless: true });

/** A missing or empty file gives the defaults. A link that leads nowhere is a mistake, not a missing file. */
export async function loadConfig(path: string): Promise<Config> {
  if (!lstatSync(path, { throwIfNoEntry: false })) return defaults();
  const { readUserFile } = await import("./index.js");
  const document = await readUserFile(path, { format: "json", maxBytes: MAX_CONFIG_BYTES });
  return document.value === undefined ? defaults() : document.parse(config);
}
