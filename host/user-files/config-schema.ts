import { z } from "zod";
import { config } from "../../protocol/config/index.js";

/** The text of `config.schema.json`. */
export function configSchemaText(): string {
  const schema = {
    title: "handset's config.json",
    ...z.toJSONSchema(config, { io: "input", target: "draft-7" }),
    // VS Code's extensions to JSON Schema, without which it marks what the reader accepts.
    allowComments: true,
    allowTrailingCommas: true,
  };
  return `${JSON.stringify(schema, null, 2)}\n`;
}
