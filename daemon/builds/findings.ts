import { createHash } from "node:crypto";
import type { BuildDiagnostic } from "../../protocol/models/build.js";

const MAX_KEPT = 100;
const MAX_COUNTED = 100_000;
const MAX_MESSAGE_LENGTH = 2000;

/** Reads one stream of a build's output. It is given no blank lines and no colour codes. */
export interface LogReader {
  line(text: string): void;
  end(): void;
}

/** A place as compilers print it. They give 0 for a line that they do not know. */
export function place(file: string | undefined, line?: string, column?: string): Partial<BuildDiagnostic> {
  if (!file || file.startsWith("<")) return {};
  return {
    file,
    ...(Number(line) > 0 && { line: Number(line) }),
    ...(Number(column) > 0 && { column: Number(column) }),
  };
}

/** A build's diagnostics, each once: compilers repeat them for every architecture, and again in their summary. */
export class Findings {
  readonly counts = { error: 0, warning: 0 };
  readonly #kept: Record<BuildDiagnostic["severity"], BuildDiagnostic[]> = { error: [], warning: [] };
  readonly #seen = new Set<string>();

  add(diagnostic: BuildDiagnostic): void {
    const { file, line, column, severity, test } = diagnostic;
    const message = diagnostic.message.trim().slice(0, MAX_MESSAGE_LENGTH);
    const key = createHash("sha1")
      .update(JSON.stringify([file, line, column, severity, test, message]))
      .digest("base64");
    if (this.#seen.has(key)) return;
    if (this.#seen.size < MAX_COUNTED) this.#seen.add(key);
    if (this.counts[severity]++ < MAX_KEPT) this.#kept[severity].push({ ...diagnostic, message });
  }

  /** Errors come last, where a terminal leaves them in sight. */
  list(): BuildDiagnostic[] {
    return [...this.#kept.warning, ...this.#kept.error];
  }
}

/** A diagnostic whose message goes on over the lines that follow it. */
export class OpenDiagnostic {
  #open: { diagnostic: BuildDiagnostic; takes: (line: string) => boolean | "skip" } | undefined;

  constructor(private readonly findings: Findings) {}

  begin(diagnostic: BuildDiagnostic, takes: (line: string) => boolean | "skip"): void {
    this.close();
    this.#open = { diagnostic, takes };
  }

  /** True when the line belonged to it. Any other line closes it. */
  absorb(line: string): boolean {
    if (!this.#open) return false;
    const { diagnostic, takes } = this.#open;
    const verdict = takes(line);
    if (verdict === false) this.close();
    else if (verdict === true && diagnostic.message.length < MAX_MESSAGE_LENGTH)
      diagnostic.message += `\n${line.trim()}`;
    return verdict !== false;
  }

  close(): void {
    if (this.#open) this.findings.add(this.#open.diagnostic);
    this.#open = undefined;
  }
}

export const isIndented = (line: string): boolean => /^\s/.test(line);
