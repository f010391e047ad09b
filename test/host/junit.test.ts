import fc from "fast-check";
import { SaxesParser } from "saxes";
import { describe, expect, it } from "vitest";
import { junitXml } from "../../host/junit.js";

function elementsOf(xml: string) {
  const elements = {};
  let current;
  const parser = new SaxesParser();
  parser.on("opentag", ({ name, attributes }) => {
    current = { ...attributes, text: "" };
    elements[name] ??= current;
  });
  parser.on("text", (text) => current && Object.assign(current, { text }));
  parser.on("closetag", () => {
    current = undefined;
  });
  parser.write(xml).close();
  return elements;
}

const failing = (text) =>
  junitXml(text, [{ name: text, cases: [{ name: text, durationMs: 1, status: "failed", message: text }] }]);

describe("a JUnit report", () => {
  it("counts each outcome", () => {
    const cases = ["passed", "failed", "failed", "error", "skipped"].map((status) => ({
      name: status,
      status,
      durationMs: 250,
    }));
    const { testsuites, testsuite } = elementsOf(
      junitXml("all", [
        { name: "one", cases },
        { name: "two", cases },
      ]),
    );
    expect(testsuite).toMatchObject({ tests: "5", failures: "2", errors: "1", skipped: "1", time: "1.250" });
    expect(testsuites).toMatchObject({ tests: "10", failures: "4" });
  });

  it("gives back the text that went in", () => {
    const text = 'a <b> & "c" ]]> \t\r\n 😀';
    expect(elementsOf(failing(text)).failure).toEqual({ message: text, text });
  });

  it("is well formed whatever the text, spelling out what XML cannot hold", () => {
    expect(elementsOf(failing("\u001b[1m\0\ud800")).failure.message).toBe("\\u001b[1m\\u0000\\ud800");
    const unit = fc.oneof(fc.nat(0x7f), fc.nat(0xffff)).map((code) => String.fromCharCode(code));
    fc.assert(fc.property(fc.string({ unit }), (text) => "failure" in elementsOf(failing(text))));
  });
});
