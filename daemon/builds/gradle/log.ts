import { fileURLToPath } from "node:url";
import { type Findings, isIndented, type LogReader, OpenDiagnostic, place } from "../findings.js";

const TASK = /^> Task ((?::[^\s:]+)*):([^\s:]+)(?: ([A-Z-]+))?$/;
/** Kotlin printed `file: (line, column):` until 1.8, and has printed a file URL since. KSP adds its own tag. */
const KOTLIN =
  /^([ew]): (?:\[ksp\] )?(?:((?:file:\/\/)?\/.*?)(?:: \((\d+), (\d+)\):|:(\d+)(?::(\d+))?:?)(?: |$))?(.*)$/;
const KSP_SUMMARY = "e: Error occurred in KSP, check log for detail";
/** javac, the NDK's clang and AAPT. AAPT may give a range of columns, and names a merged resource by its source set. */
const COMPILER =
  /^(?:(?:ERROR|WARNING): ?|C\/C\+\+: )?(\/.*?|[\w.-]+:\/.*?)(?::(\d+))?(?::(\d+)(?:-[\d:]+)?)?: (?:AAPT: )?(?:fatal )?([Ee]rror|[Ww]arning): (.*)$/;
const BARE = /^(error|warning): (.*)$/;
const MANIFEST = /^(?:\[.*?\] )?(\/.*?\.xml)(?::(\d+)(?::(\d+))?(?:-[\d:]+)?)? (Error|Warning):$/;
const SCRIPT = /^(?:Build file|Settings file|Script|Initialization script) '(.+)' line: (\d+)$/;
const TEST_FAILED = /^(\S+) > (.+?)(?:\[[^[\]]*\] ?| )FAILED$/;

function pathOf(file: string | undefined): string | undefined {
  try {
    return file?.startsWith("file://") ? fileURLToPath(file) : file;
  } catch {
    return file?.slice("file://".length);
  }
}

export interface GradleTask {
  /** Such as `:app`; empty for the root project. */
  module: string;
  name: string;
  /** Such as UP-TO-DATE or FAILED; absent for a task that ran. */
  outcome?: string;
}

/** What the two streams of one Gradle run say, beside their diagnostics. */
export class GradleLog {
  /** The tasks that package an app or run tests. */
  readonly tasks: GradleTask[] = [];
  /** As the console names them. Their reports say more, where there are reports. */
  readonly failedTests = new Set<string>();
  /** Gradle's own account of each failure. It is news only when no compiler or test gave one. */
  readonly failures: { where: ReturnType<typeof place>; lines: string[] }[] = [];

  constructor(
    private readonly findings: Findings,
    private readonly onStep: (step: string) => void = () => {},
  ) {}

  reader(): LogReader {
    const open = new OpenDiagnostic(this.findings);
    let where: ReturnType<typeof place> = {};
    let account: string[] | undefined;
    return {
      line: (line) => {
        if (open.absorb(line)) return;
        if (line.startsWith("* ")) account = undefined;
        const script = SCRIPT.exec(line);
        if (script) where = place(script[1], script[2]);
        else if (line === "* What went wrong:" && this.failures.length < 20) {
          account = [];
          this.failures.push({ where, lines: account });
          where = {};
        } else {
          if (account && account.length < 20) account.push(line);
          // Gradle repeats the compiler's output in its account, indented, and gives AAPT's nowhere else.
          this.#read(account ? line.replace(/^[\s>]+/, "") : line, open);
        }
      },
      end: () => open.close(),
    };
  }

  #read(line: string, open: OpenDiagnostic): void {
    const task = TASK.exec(line);
    if (task) {
      const [, module = "", name = "", outcome] = task;
      if (/^(package|test|connected)/.test(name)) this.tasks.push({ module, name, outcome });
      this.onStep(`${module}:${name}`);
      return;
    }
    const kotlin = KOTLIN.exec(line);
    if (kotlin) {
      const where = place(pathOf(kotlin[2]), kotlin[3] ?? kotlin[5], kotlin[4] ?? kotlin[6]);
      const diagnostic = {
        ...where,
        severity: kotlin[1] === "e" ? "error" : "warning",
        message: kotlin[7] ?? "",
      } as const;
      if (line.startsWith("[ksp]", 3)) open.begin(diagnostic, kspDetails);
      else if (line !== KSP_SUMMARY || this.findings.counts.error === 0) this.findings.add(diagnostic);
      return;
    }
    const severityOf = (word = "") => (word.toLowerCase() === "error" ? "error" : "warning");
    const compiler = COMPILER.exec(line);
    if (compiler) {
      const [, file = "", row, column, severity, message = ""] = compiler;
      const where = place(file.replace(/^[\w.-]+:\//, ""), row, column);
      const diagnostic = { ...where, severity: severityOf(severity), message } as const;
      if (file.endsWith(".java")) open.begin(diagnostic, javacDetails());
      else this.findings.add(diagnostic);
      return;
    }
    const manifest = MANIFEST.exec(line);
    const bare = BARE.exec(line);
    const test = TEST_FAILED.exec(line);
    if (manifest) {
      const where = place(manifest[1], manifest[2], manifest[3]);
      open.begin({ ...where, severity: severityOf(manifest[4]), message: "" }, isIndented);
    } else if (bare) this.findings.add({ severity: severityOf(bare[1]), message: bare[2] ?? "" });
    else if (test && this.failedTests.size < 1000) this.failedTests.add(`${test[1]}#${test[2]}`);
  }
}

/** A processor's message may begin on the next line. Dagger's go on with a trace, and one that crashed with its stack. */
function kspDetails(line: string): boolean | "skip" {
  if (/^\s+at \S+\(.*\)$/.test(line)) return "skip";
  return isIndented(line) || /^(Dependency trace:|If type ')/.test(line);
}

/** javac follows a message with the source line and a caret, and only then says which symbol it could not find. */
function javacDetails(): (line: string) => boolean | "skip" {
  let seen = 0;
  return (line) => {
    seen++;
    if (/^\s+(symbol|location|required|found|reason):/.test(line)) return true;
    const startsAnother = COMPILER.test(line.trim()) || /^(> Task|\* |FAILURE)/.test(line);
    return seen <= 2 && !startsAnother ? "skip" : false;
  };
}
