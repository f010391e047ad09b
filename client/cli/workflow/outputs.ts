import { readUserFile } from "../../../host/user-files/index.js";
import { isRecord } from "../../../protocol/envelope.js";
import { HandsetError, messageOf } from "../../../protocol/errors.js";
import { MAX_CAPTURE_BYTES } from "./shell.js";
import type { Variables } from "./variables.js";

/** Picks a step's declared outputs from the JSON that it printed. A number keeps every digit. */
export async function extractOutputs(declared: Variables, content: string | Buffer): Promise<Variables> {
  const document = await readUserFile(
    { name: "stdout", content },
    { format: "json", maxBytes: MAX_CAPTURE_BYTES },
  ).catch((error: unknown) => {
    throw new HandsetError("action_failed", `a step with outputs must print JSON. ${messageOf(error)}`);
  });
  const outputs = Object.entries(declared).map(([name, expression]) => {
    const path = expression.split(".").slice(1);
    const value = path.reduce(
      (part, key) =>
        (isRecord(part) || Array.isArray(part)) && Object.hasOwn(part, key) ? Reflect.get(part, key) : null,
      document.value,
    );
    if (value === null)
      throw new HandsetError("action_failed", `its output has nothing at ${expression}, for ${name}.`);
    return [name, document.literal(path) ?? JSON.stringify(value)];
  });
  return Object.fromEntries(outputs);
}
