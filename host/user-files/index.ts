import { UserDocument } from "./document.js";
import { type ReadOptions, readUserText, type UserSource } from "./text.js";

export type { Checked } from "./document.js";
export type { KeyPath, Mistake, Position, UserText } from "./mistakes.js";
export { describeMistake, InvalidFileError, suggest } from "./mistakes.js";
export { CUT_AT_HASH } from "./tree.js";
export { type ReadOptions, readUserText, UserDocument, type UserSource };

export interface DocumentOptions extends ReadOptions {
  /** "json" allows comments and trailing commas. By default a name ending .json or .jsonc is JSON, any other YAML. */
  format?: "json" | "yaml";
}

/** The one reader of structured files that users write. Follow it with `.parse(schema)`. */
export async function readUserFile(source: UserSource, options: DocumentOptions = {}): Promise<UserDocument> {
  const text = await readUserText(source, options);
  const format = options.format ?? (/\.jsonc?$/i.test(text.name) ? "json" : "yaml");
  const parse = format === "json" ? (await import("./json.js")).parseJson : (await import("./yaml.js")).parseYaml;
  return new UserDocument(text, parse(text));
}
