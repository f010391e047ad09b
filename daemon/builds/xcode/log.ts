import { xcodeCure } from "../../../host/toolchains/xcode-setup.js";
import type { BuildDiagnostic, TestCounts } from "../../../protocol/models/build.js";
import { type Findings, isIndented, type LogReader, OpenDiagnostic, place } from "../findings.js";
import { ScriptPhase } from "./script-phase.js";

const LOCATED = /^(\S.*?)(?::(\d+))?(?::(\d+))?: (?:fatal )?(error|warning): ?(.*)$/;
const BARE = /^(?:(?:xcodebuild|clang\+*|swiftc|swift-frontend|ld): )?(?:fatal )?(error|warning): (.*)$/;
const LINKER = /^(?:ld: |Code ?Sign error: |Command \w+ failed with a nonzero exit code)/;
const LINKER_LIST = /^(?:Undefined symbols for architecture .*|duplicate symbol .* in):$/;
const TRAP = /^(\S.*?):(\d+): ((?:Fatal error|Assertion failed|Precondition failed)\b.*)$/;
/** The host's logging puts a date or a process before its lines, and an app under test can log anything. */
const FILE_NAME = /^(?:\/|<[\w-]+>$|[^\s:]+\.\w+$)/;
const LOGGED = /^\d{4}-\d\d-\d\d [\d:.+-]+ .+?\[\d+:\w+\] (?:\[[^\]]*\] )?/;

const XCTEST_FAILURE = /^(?:[-+]\[(\S+) (.+?)\]|([\w.]+)\.(\w+)) : (.*)$/;
const UI_TEST_FAILURE = /^\s+t = +[\d.]+s +Assertion Failure: (.+?):(\d+): (.*)$/;
const XCTEST_END =
  /^\s*Test [Cc]ase '(?:[-+]\[(\S+) (.+)\]|(.+?))' (passed|failed|skipped) (?:on '.*' )?\([\d.,]+ seconds\)/;
const XCTEST_CRASH = /^Restarting after unexpected exit, crash, or test timeout(?: in (?:-\[(\S+) (.+?)\]|(.+?)))?;/;
/** The lines with which XCTest and xcodebuild tell how far they are. */
const PROGRESS = /^\s*Test (?:[Cc]ase|[Ss]uite) '|^\s+t = +\S+s |^\*\* |^Testing failed:$/;

// Swift Testing opens each line with a symbol, which differs by terminal.
const ISSUE =
  /^[^\w\s]\S* +Test (.+?) recorded an issue(?: with \d+ arguments? .*?)?(?: at ([^:\s][^:]*?\.swift):(\d+):(\d+))(?:: (.*))?$/;
const TEST_END =
  /^[^\w\s]\S* +Test (?!run |case )(.+?) (?:with \d+ test cases? )?(?:(passed|failed) after [\d.]+ seconds|(skipped)(?:\.$|:))/;
/** An issue's comments and values, and their further lines. The last symbol is the arrow of Apple's own font. */
const ISSUE_DETAIL = /^(?:[↳±\u{100135}]|\s)/u;

/** Nothing marks the end of an XCTest message of several lines, so it ends with the next line that means something. */
function continuesFailure(line: string): boolean | "skip" {
  const isDiagnostic = FILE_NAME.test(LOCATED.exec(line)?.[1] ?? "");
  if (isDiagnostic || [PROGRESS, XCTEST_CRASH, TRAP, ISSUE, TEST_END].some((kind) => kind.test(line))) return false;
  return LOGGED.test(line) ? "skip" : true;
}

/** One spelling for `-[Module.Class method]`, `Class.method()` and `Class/method()`. */
export function testName(name: string): string {
  if (name.startsWith('"')) return name.slice(1, -1);
  return name.replace(/\(\)$/, "").split(/[./]/).slice(-2).join("/");
}

/** What the two streams of one xcodebuild run say, beside their diagnostics. */
export class XcodeLog {
  readonly #results = { passed: 0, failed: 0, skipped: 0 };
  readonly #failed = new Set<string>();
  /** The failed tests for which a reason was printed. */
  readonly explained = new Set<string>();
  resultBundle: string | undefined;
  /** For a part of Xcode that it says is missing. */
  cure: string | undefined;

  constructor(
    private readonly findings: Findings,
    private readonly onStep: (step: string) => void = () => {},
  ) {}

  get counts(): TestCounts {
    const { passed, failed, skipped } = this.#results;
    return { total: passed + failed + skipped, passed, failed, skipped };
  }

  /** Tests that run in parallel print that they failed, but not why. */
  get unexplained(): string[] {
    return [...this.#failed].filter((test) => !this.explained.has(test));
  }

  reader(): LogReader {
    const open = new OpenDiagnostic(this.findings);
    const script = new ScriptPhase(this.findings);
    return {
      line: (line) => {
        this.cure ??= xcodeCure(line);
        if (!open.absorb(line) && !script.read(line) && !this.#readTest(line, open)) this.#readBuild(line, open);
      },
      end: () => open.close(),
    };
  }

  #failure(name: string, message: string, where: ReturnType<typeof place> = {}): BuildDiagnostic {
    const test = testName(name);
    this.explained.add(test);
    return { ...where, severity: "error", message, test };
  }

  #ended(name: string, result: string | undefined): true {
    const test = testName(name);
    this.#results[result === "passed" || result === "skipped" ? result : "failed"]++;
    if (result === "failed") this.#failed.add(test);
    this.onStep(`${test} ${result}`);
    return true;
  }

  #readTest(line: string, open: OpenDiagnostic): boolean {
    const ended = XCTEST_END.exec(line);
    if (ended) return this.#ended(ended[3] ?? `${ended[1]}.${ended[2]}`, ended[4]);
    const issue = ISSUE.exec(line);
    if (issue?.[1]) {
      const failure = this.#failure(issue[1], issue[5] ?? "Issue recorded", place(issue[2], issue[3], issue[4]));
      open.begin(failure, (next) => ISSUE_DETAIL.test(next) && !PROGRESS.test(next));
      return true;
    }
    const swift = TEST_END.exec(line);
    if (swift?.[1]) return this.#ended(swift[1], swift[2] ?? swift[3]);
    const crash = XCTEST_CRASH.exec(line);
    if (!crash) return false;
    const message = "The test process crashed, exited or timed out.";
    const name = crash[3] ?? (crash[1] && `${crash[1]}.${crash[2]}`);
    if (name) this.#ended(name, "failed");
    this.findings.add(name ? this.#failure(name, message) : { severity: "error", message });
    return true;
  }

  #readBuild(line: string, open: OpenDiagnostic): void {
    if (isIndented(line)) {
      const failure = UI_TEST_FAILURE.exec(line);
      if (failure)
        this.findings.add({ ...place(failure[1], failure[2]), severity: "error", message: failure[3] ?? "" });
      else if (/^\s+\/.*\.xcresult$/.test(line)) this.resultBundle = line.trim();
      return;
    }
    const bare = BARE.exec(line);
    if (bare) {
      const diagnostic = { severity: bare[1] as "error" | "warning", message: bare[2] ?? "" };
      // The reasons follow such a line, and then a list of every simulator.
      const reasons = (next: string) => isIndented(next) && !/destinations for the ".*" scheme:$/.test(next);
      if (line.endsWith(":")) open.begin(diagnostic, reasons);
      else this.findings.add(diagnostic);
      return;
    }
    const [, file = "", row, column, severity, message = ""] = LOCATED.exec(line) ?? [];
    if (FILE_NAME.test(file)) {
      const where = place(file, row, column);
      const failure = severity === "error" ? XCTEST_FAILURE.exec(message) : null;
      const name = failure && `${failure[1] ?? failure[3]}.${failure[2] ?? failure[4]}`;
      if (name) open.begin(this.#failure(name, failure[5] ?? "", where), continuesFailure);
      else this.findings.add({ ...where, severity: severity as "error" | "warning", message });
      return;
    }
    // A trap is printed, and then logged.
    const trap = TRAP.exec(line.replace(LOGGED, ""));
    if (trap) this.findings.add({ ...place(trap[1], trap[2]), severity: "error", message: trap[3] ?? "" });
    else if (LINKER_LIST.test(line)) open.begin({ severity: "error", message: line }, isIndented);
    // These only sum up. They are the news only when nothing before them told why.
    else if (line === "Testing failed:" && this.findings.counts.error === 0 && this.#failed.size === 0) {
      open.begin({ severity: "error", message: line }, isIndented);
    } else if (LINKER.test(line)) {
      if (!line.startsWith("Command") || this.findings.counts.error === 0)
        this.findings.add({ severity: "error", message: line });
    } else {
      const target = /\(in target '(.+)' from project '.*'\)$/.exec(line.slice(-300))?.[1];
      if (target) this.onStep(`Building ${target}`);
    }
  }
}
