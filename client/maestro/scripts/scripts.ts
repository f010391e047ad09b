import { dirname } from "node:path";
import { shorten } from "../../../host/words.js";
import { isRecord } from "../../../protocol/envelope.js";
import { HandsetError } from "../../../protocol/errors.js";
import { Engine } from "./engine.js";
import type { ScriptLimits } from "./messages.js";

const LIMITS: ScriptLimits = { timeMs: 120_000, memoryBytes: 256 * 1024 * 1024 };

/** Maestro's own: it runs to the last `}` before the next `$`. */
const EXPRESSION = /(?<!\\)\$\{([^$]*)\}/g;
const ESCAPED = /\\(\$\{[^$]*\})/g;
const GLOBALS = ["output", "maestro", "http", "faker", "json", "relativePoint", "console"];

/** A mistake in a flow's JavaScript, which neither `optional` nor `retry` catches. */
export class ScriptError extends HandsetError {
  constructor(message: string) {
    super("plan_failed", message);
  }
}

export interface ScriptSetup {
  platform: string;
  variables: Record<string, string>;
  limits?: Partial<ScriptLimits>;
  signal: AbortSignal;
  onLog(line: string): void;
}

/** One flow's variables and JavaScript. The engine starts with the first expression that is more than a variable. */
export class Scripts {
  /** Maestro's clipboard, which is not the device's. */
  copiedText: string | undefined;
  #variables: Record<string, string>;
  #engine: Engine | undefined;

  constructor(private readonly setup: ScriptSetup) {
    this.#variables = setup.variables;
  }

  /** Runs work with further variables, which end with it. None of their values sees another of them. */
  async withVariables<T>(env: Record<string, string> | undefined, work: () => Promise<T>): Promise<T> {
    const outer = this.#variables;
    this.#variables = { ...outer, ...(await this.fill(env)) };
    try {
      return await work();
    } finally {
      this.#variables = outer;
    }
  }

  /** A copy with each `${…}` replaced, in every text at any depth. */
  async fill<T>(value: T): Promise<T> {
    if (typeof value === "string") return (await this.#fillText(value)) as T;
    if (!isRecord(value) && !Array.isArray(value)) return value;
    const entries: [string, unknown][] = [];
    for (const [key, item] of Object.entries(value)) entries.push([await this.#fillText(key), await this.fill(item)]);
    return (Array.isArray(value) ? entries.map(([, item]) => item) : Object.fromEntries(entries)) as T;
  }

  /** `file` is that of a script, and absent for an expression. */
  async evaluate(code: string, file?: string): Promise<string> {
    const { platform, limits, signal, onLog } = this.setup;
    const name = code.trim();
    const isVariable = /^[A-Za-z_]\w*$/.test(name) && Object.hasOwn(this.#variables, name) && !GLOBALS.includes(name);
    if (isVariable || name === "") return this.#variables[name] ?? "";
    this.#engine ??= new Engine(platform, { ...LIMITS, ...limits });
    const evaluation = { code, variables: this.#variables, copiedText: this.copiedText };
    const outcome = await this.#engine.evaluate(evaluation, file ? dirname(file) : ".", signal);
    for (const line of outcome.logs) onLog(line);
    if ("value" in outcome) return outcome.value;
    const where = file ? `${file}${outcome.line ? `:${outcome.line}` : ""}` : `\${${shorten(name, 80)}}`;
    throw new ScriptError(`JavaScript failed in ${where}: ${outcome.error}`);
  }

  async stop(): Promise<void> {
    await this.#engine?.stop();
  }

  async #fillText(text: string): Promise<string> {
    const values: string[] = [];
    for (const [, code = ""] of text.matchAll(EXPRESSION)) values.push(await this.evaluate(code));
    return text.replace(EXPRESSION, () => values.shift() ?? "").replace(ESCAPED, "$1");
  }
}
