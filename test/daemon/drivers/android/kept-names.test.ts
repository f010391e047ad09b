import { expect, it } from "vitest";
import { parseHierarchy } from "../../../../daemon/drivers/android/screen/hierarchy.js";
import { collectGarbage } from "../../../rig/garbage.js";

const READS = 100;
const DOCUMENT_BYTES = 1_000_000;

function heapBytes() {
  collectGarbage();
  return process.memoryUsage().heapUsed;
}

it("keeps no document alive through the names of its elements", () => {
  const before = heapBytes();
  const kept = Array.from({ length: READS }, (_, read) => {
    const names = ["text", "hint", "content-desc", "resource-id"].map(
      (name) => `${name}="The ${name} of read ${read}"`,
    );
    const xml = `<hierarchy rotation="0">${" ".repeat(DOCUMENT_BYTES)}<node ${names.join(" ")} /></hierarchy>`;
    const [{ text, hint, label, id }] = parseHierarchy(xml).windows;
    return [text, hint, label, id];
  });
  expect(heapBytes() - before).toBeLessThan((READS * DOCUMENT_BYTES) / 4);
  expect(kept[7]).toEqual(["text", "hint", "content-desc", "resource-id"].map((name) => `The ${name} of read 7`));
});
