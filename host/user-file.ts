import { UserDocument } from "./user-file/document.js";
import { type ReadOptions, readUserText, type UserSource } from "./user-file/text.js";

export type { Checked } from "./user-file/document.js";
export type { KeyPath, Mistake, Position, UserText } from "./user-file/mistakes.js";
export { describeMistake, InvalidFileError, suggest } from "./user-file/mistakes.js";
export { CUT_AT_HASH } from "./user-file/tree.js";
export { type ReadOptions, readUserText, UserDocument, type UserSource };

export interface DocumentOptions extends ReadOptions {
  /** "json" allows comments and trailing commas. By default a name ending .json or .jsonc is JSON, any other YAML. */
  format?: "json" | "yaml";
}

/** The one reader of structured files that users write. Follow it with `.parse(schema)`. */
export async function readUserFile(source: UserSource, options: DocumentOptions = {}): Promise<UserDocument> {
  const text = await readUserText(source, options);
  const format = options.format ?? (/\.jsonc?$/i.test(text.name) ? "json" : "yaml");
  const parse =
    format === "json"
      ? (await import("./user-file/json.js")).parseJson
      : (await import("./user-file/yaml.js")).parseYaml;
  return new UserDocument(text, parse(text));
}
