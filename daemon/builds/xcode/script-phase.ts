import type { Findings } from "../findings.js";

const BEGINNING = /^PhaseScriptExecution ((?:\\.|[^\s\\])+) .*?(?:\(in target '(.+)' from project '.*'\))?$/;
/** xcodebuild shows how it runs the script before the script's own output. */
const PREAMBLE = /^ {4}(?:cd |export |\/\S+ -c )/;
const KEPT_LINES = 8;
const KEPT_LINE_LENGTH = 200;

/** The Run Script phase whose output is being printed. xcodebuild keeps each step's output together. */
export class ScriptPhase {
  #current: { title: string; lines: string[]; errorsBefore: number } | undefined;

  constructor(private readonly findings: Findings) {}

  /** True for the line that says that it failed, which has then been dealt with. */
  read(line: string): boolean {
    const [, name, target] = BEGINNING.exec(line) ?? [];
    if (name) {
      const title = `The script phase "${name.replace(/\\(.)/g, "$1")}"${target ? ` of ${target}` : ""}`;
      this.#current = { title, lines: [], errorsBefore: this.findings.counts.error };
      return false;
    }
    if (!this.#current) return false;
    const { title, lines, errorsBefore } = this.#current;
    if (!line.startsWith("Command PhaseScriptExecution failed")) {
      if (!PREAMBLE.test(line) && lines.push(line.slice(0, KEPT_LINE_LENGTH)) > KEPT_LINES) lines.shift();
      return false;
    }
    this.#current = undefined;
    const saidWhy = this.findings.counts.error > errorsBefore;
    const message =
      lines.length > 0 ? [`${title} failed:`, ...lines].join("\n") : `${title} failed, and printed nothing.`;
    if (!saidWhy) this.findings.add({ severity: "error", message });
    return true;
  }
}
