import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { findHierarchy } from "../../../../daemon/drivers/android/screen/hierarchy.js";
import { PlainXmlReader } from "../../../../daemon/drivers/android/screen/plain-xml.js";
import { readAndroidXml } from "../../../../daemon/drivers/android/xml.js";

const blank = () => ({ text: undefined, class: undefined, bounds: undefined, "content-desc": undefined });
const reader = new PlainXmlReader(blank);

function eventsOf(read) {
  const events = [];
  const open = (name, attributes) => events.push([name, ...Object.keys(blank()).map((key) => attributes[key])]);
  return read({ open, close: () => events.push("close") }) === false ? undefined : events;
}

/** Whether the quick reader took it. If so, saxes must take it too, and read the same. */
function agrees(xml: string) {
  const quick = eventsOf((visitor) => reader.read(xml, visitor));
  if (quick) expect(quick).toEqual(eventsOf((visitor) => readAndroidXml(xml, visitor)));
  return quick !== undefined;
}

const TREE =
  '<hierarchy rotation="0">\r\n  <node index="0" text="Tom &amp; Jo &#10;&#0;&#55357;&#56832; &#128512;" class="a.B">' +
  `<a.B text='Say "hi" >' content-desc="日本 😀 &lt;&quot;&apos;&gt;" bounds="[0,0][9,9]" /><node/>` +
  '<node text="" texts="&amp;lt;" class="c"/></node>\n</hierarchy>';

describe("the quick reader of Android's trees", () => {
  it("reads what Android writes as saxes does", () => expect(agrees(TREE)).toBe(true));

  it.each([
    ["a line break in a value", '<a text="x\ny"/>'],
    ["a hexadecimal reference", '<a text="&#x41;"/>'],
    ["an unknown entity in a value that is not wanted", '<a other="&constructor;"/>'],
    ["half of an emoji", '<a text="\ud83d"/>'],
    ["an attribute given twice", '<a other="1" text="" other="2"/>'],
    ["a comment", "<a><!-- b --></a>"],
    ["a wrong closing tag", "<a><b></a></b>"],
    ["two roots", "<a/><a/>"],
    ["a document that is cut short", '<a><b text="x'],
  ])("leaves %s to saxes", (_, xml) => expect(agrees(xml)).toBe(false));

  it("takes no damaged document that saxes refuses or reads otherwise", () => {
    const piece = fc.constantFrom(
      "",
      ..."<>/&#;=\"' \t\n\0a1:$.-\u0085\ud83d\ude00\uffff",
      "&#1114112;",
      "</node>",
      ' text=""',
    );
    const edit = fc.tuple(fc.nat(TREE.length), fc.nat(3), piece);
    const damage = (xml, [at, cut, put]) => xml.slice(0, at) + put + xml.slice(at + cut);
    fc.assert(
      fc.property(fc.array(edit, { minLength: 1, maxLength: 3 }), (edits) => void agrees(edits.reduce(damage, TREE))),
      { numRuns: process.env.HANDSET_FAULTS === "long" ? 200_000 : 3000 },
    );
  });

  it.each(["HANDSET_CORPUS", "HANDSET_SCREENS"].filter((name) => process.env[name]))(
    "reads %s as saxes does",
    (name) => {
      const folder = process.env[name];
      const files = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((file) => file.endsWith(".xml"));
      const trees = files.flatMap((file) => findHierarchy(readFileSync(join(folder, file), "utf8")) ?? []);
      expect(trees.filter(agrees).length / trees.length).toBeGreaterThan(0.9);
    },
    120_000,
  );
});
