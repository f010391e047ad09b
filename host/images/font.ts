import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { inflateSync } from "node:zlib";
import type { Font, parse } from "opentype.js";

/** The height of its capitals and figures, as a share of its size. */
export const CAP_HEIGHT = 0.73;

const load = createRequire(import.meta.url);

/** Outlines and widths. The other tables, such as kerning and ligatures, take most of the time to parse. */
const TABLES = ["cmap", "glyf", "head", "hhea", "hmtx", "loca", "maxp", "name", "OS/2", "post"];
const WOFF = { countAt: 12, headerBytes: 44, entryBytes: 20 };
const TRUE_TYPE = { version: 0x10000, headerBytes: 12, entryBytes: 16 };

function tablesOf(woff: Buffer): { tag: string; data: Buffer }[] {
  return Array.from({ length: woff.readUInt16BE(WOFF.countAt) }, (_, index) => {
    const entry = woff.subarray(WOFF.headerBytes + index * WOFF.entryBytes);
    const [start, storedBytes, bytes] = [entry.readUInt32BE(4), entry.readUInt32BE(8), entry.readUInt32BE(12)];
    const stored = woff.subarray(start, start + storedBytes);
    return { tag: entry.toString("latin1", 0, 4), data: storedBytes < bytes ? inflateSync(stored) : stored };
  });
}

/** Inter, whose package has a file for each script and weight. opentype.js gets it unpacked, as its own inflating is slow. */
export function readFont(subset: string, weight: number): Font {
  const file = `@fontsource/inter/files/inter-${subset}-${weight}-normal.woff`;
  const tables = tablesOf(readFileSync(load.resolve(file))).filter(({ tag }) => TABLES.includes(tag));
  const directory = Buffer.alloc(TRUE_TYPE.headerBytes + tables.length * TRUE_TYPE.entryBytes);
  directory.writeUInt32BE(TRUE_TYPE.version);
  directory.writeUInt16BE(tables.length, 4);
  let start = directory.length;
  for (const [index, { tag, data }] of tables.entries()) {
    const entry = directory.subarray(TRUE_TYPE.headerBytes + index * TRUE_TYPE.entryBytes);
    entry.write(tag);
    entry.writeUInt32BE(start, 8);
    entry.writeUInt32BE(data.length, 12);
    start += data.length;
  }
  // An import would first scan all of its source for the names that it exports.
  const opentype: { parse: typeof parse } = load("opentype.js");
  return opentype.parse(new Uint8Array(Buffer.concat([directory, ...tables.map(({ data }) => data)])).buffer);
}
