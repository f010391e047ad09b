import { HandsetError } from "../../../protocol/errors.js";
import { withVariables } from "./quoting.js";

export type Variables = Readonly<Record<string, string>>;

export const NAME = "[A-Za-z_][A-Za-z0-9_]*";
const OUTPUT = String.raw`steps\.[\w-]+\.\w+`;
/** `$NAME`, `${NAME}` or `${steps.step.OUTPUT}`. */
export const REFERENCE = String.raw`\$(?:${NAME}|\{(?:${OUTPUT}|${NAME})\})`;
export const OUTPUT_REFERENCE = new RegExp(String.raw`\$\{(${OUTPUT})\}`, "g");

/** `KEY:VALUE` or `KEY=VALUE`. The first separator splits, and the last repeat of a key wins. */
export function parseVariables(words: readonly string[]): Variables {
  const entries = words.map((word) => {
    const at = word.search(/[:=]/);
    const key = word.slice(0, Math.max(at, 0)).trim();
    if (key === "") {
      throw new HandsetError(
        "invalid_params",
        `${JSON.stringify(word)} is not a parameter. Write KEY:VALUE or KEY=VALUE.`,
      );
    }
    return [key, word.slice(at + 1)];
  });
  return Object.fromEntries(entries);
}

/** What a step can refer to: variables, and the outputs of earlier steps under names such as `steps.build.ID`. */
export class Scope {
  constructor(
    readonly env: NodeJS.ProcessEnv,
    private readonly outputs: ReadonlyMap<string, string>,
  ) {}

  get(name: string): string | undefined {
    if (name.startsWith("steps.")) return this.outputs.get(name);
    return Object.hasOwn(this.env, name) ? this.env[name] : undefined;
  }

  demand(name: string): string {
    const value = this.get(name);
    if (value !== undefined) return value;
    const message = name.startsWith("steps.")
      ? `\${${name}} has no value: no step that has run declares that output.`
      : `$${name} is not set. Pass ${name}=VALUE, or write $$ for a plain dollar sign.`;
    throw new HandsetError("invalid_params", message);
  }

  /** Puts values in place of references, once: a value is never searched for more. `$$` is a dollar sign. */
  fill(text: string, unset: "empty" | "refuse"): string {
    return text.replace(new RegExp(String.raw`\$\$|${REFERENCE}`, "g"), (found) => {
      if (found === "$$") return "$";
      const name = found.replace(/[${}]/g, "");
      return unset === "empty" ? (this.get(name) ?? "") : this.demand(name);
    });
  }

  /** As asc does in `with`: outputs are put in, and any other dollar sign stays. */
  fillOutputs(text: string): string {
    return text.replace(OUTPUT_REFERENCE, (_found, name: string) => this.demand(name));
  }

  /** Rewrites each output in a command as a variable, so that the shell never parses its value. */
  bind(command: string): { command: string; env: NodeJS.ProcessEnv } {
    const env = { ...this.env };
    let count = 0;
    const rewritten = withVariables(command, OUTPUT_REFERENCE, (name) => {
      const [variable, value] = [`HANDSET_OUTPUT_${++count}`, this.demand(name)];
      env[variable] = value;
      return { variable, value };
    });
    return { command: rewritten, env };
  }
}
