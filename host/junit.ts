export interface JunitCase {
  name: string;
  /** The suite's name unless given. */
  className?: string;
  durationMs: number;
  /** `failed` is a check that did not hold. `error` is a test that could not finish, as after a crash. */
  status: "passed" | "failed" | "error" | "skipped";
  /** Why it did not pass, in a line. */
  message?: string;
  /** The kind of failure, such as an error's code. */
  type?: string;
  /** The long form of `message`. */
  details?: string;
  file?: string;
  line?: number;
  output?: string;
  properties?: Record<string, string>;
}

export interface JunitSuite {
  name: string;
  /** Epoch milliseconds. */
  startedAt?: number;
  properties?: Record<string, string>;
  cases: readonly JunitCase[];
}

type Attributes = Record<string, string | number | undefined>;

/** XML 1.0 cannot hold these at all, not even as references, so they are spelled out. */
const FORBIDDEN = /[^\t\n\r\u0020-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;
const OUTCOME_TAGS = { failed: "failure", error: "error", skipped: "skipped" };

function escaped(text: string, special: RegExp): string {
  return text
    .replace(FORBIDDEN, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`)
    .replace(special, (character) => `&#${character.charCodeAt(0)};`);
}

function opening(name: string, attributes: Attributes): string {
  // A reader turns a literal tab or line break in an attribute into a space.
  const given = Object.entries(attributes).flatMap(([key, value]) =>
    value === undefined ? [] : [` ${key}="${escaped(String(value), /[&<>"\t\n\r]/g)}"`],
  );
  return `<${name}${given.join("")}`;
}

function leaf(name: string, attributes: Attributes, text?: string): string {
  return `${opening(name, attributes)}${text ? `>${escaped(text, /[&<>\r]/g)}</${name}>` : "/>"}`;
}

function branch(name: string, attributes: Attributes, children: string[]): string[] {
  if (children.length === 0) return [leaf(name, attributes)];
  return [`${opening(name, attributes)}>`, ...children.map((child) => `  ${child}`), `</${name}>`];
}

const seconds = (ms: number) => (ms / 1000).toFixed(3);

function totals(cases: readonly JunitCase[]): Attributes {
  const count = (status: JunitCase["status"]) => cases.filter((each) => each.status === status).length;
  const time = seconds(cases.reduce((sum, each) => sum + each.durationMs, 0));
  return { tests: cases.length, failures: count("failed"), errors: count("error"), skipped: count("skipped"), time };
}

function propertyLines(properties: Record<string, string> = {}): string[] {
  const listed = Object.entries(properties).map(([name, value]) => leaf("property", { name, value }));
  return listed.length > 0 ? branch("properties", {}, listed) : [];
}

function caseLines(test: JunitCase, suite: string): string[] {
  const { name, className = suite, durationMs, status, message, type, details, file, line, output } = test;
  // Many CI servers show only the element's text.
  const text = status === "skipped" ? details : (details ?? message);
  return branch("testcase", { name, classname: className, time: seconds(durationMs), file, line }, [
    ...propertyLines(test.properties),
    ...(status === "passed" ? [] : [leaf(OUTCOME_TAGS[status], { message, type }, text)]),
    ...(output ? [leaf("system-out", {}, output)] : []),
  ]);
}

function suiteLines({ name, startedAt, properties, cases }: JunitSuite): string[] {
  const timestamp = startedAt === undefined ? undefined : new Date(startedAt).toISOString().slice(0, 19);
  return branch("testsuite", { name, ...totals(cases), timestamp }, [
    ...propertyLines(properties),
    ...cases.flatMap((test) => caseLines(test, name)),
  ]);
}

/** A JUnit XML report, well formed whatever the texts hold. */
export function junitXml(name: string, suites: readonly JunitSuite[]): string {
  const all = totals(suites.flatMap((suite) => suite.cases));
  const lines = branch("testsuites", { name, ...all }, suites.flatMap(suiteLines));
  return `<?xml version="1.0" encoding="UTF-8"?>\n${lines.join("\n")}\n`;
}
