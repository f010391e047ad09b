import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { Header } from "tar";
import { afterEach, beforeEach, describe, expect, it } from "vitest";
import { extractArchive, packFolder } from "../../../../daemon/drivers/shared/archive.js";
import { writeWhole } from "../../../../host/replace-file.js";
import { makeScratch } from "../../../rig/paths.js";
import { quietContext } from "./harness.js";

function tarOf(...entries: { path: string; type?: string; linkpath?: string; text?: string }[]) {
  const blocks = entries.flatMap(({ text = "", ...fields }) => {
    const header = new Header({ type: "File", mode: 0o644, size: text.length, mtime: new Date(), ...fields });
    header.encode();
    return [header.block, Buffer.concat([Buffer.from(text)], Math.ceil(text.length / 512) * 512)];
  });
  return Buffer.concat([...blocks, Buffer.alloc(1024)]);
}

async function* inPieces(bytes: Buffer) {
  for (let at = 0; at < bytes.length; at += 700) yield bytes.subarray(at, at + 700);
}

describe("unpacking what a device sends", () => {
  let folder: string;
  beforeEach(() => {
    folder = makeScratch("tar");
  });
  afterEach(() => rmSync(folder, { recursive: true, force: true }));
  const extract = (source, ctx = quietContext()) =>
    writeWhole(join(folder, "out"), (draft) =>
      extractArchive(Buffer.isBuffer(source) ? inPieces(source) : source, draft, ctx),
    );
  const good = { path: "a/good", text: "x".repeat(2000) };

  it("makes files, empty folders and both names of a hard link, gzipped too", async () => {
    const archive = tarOf(
      good,
      { path: "e/", type: "Directory" },
      { path: "nil" },
      { path: "b", type: "Link", linkpath: "a/good" },
    );
    expect(await extract(gzipSync(archive))).toEqual({ bytes: 4000 });
    expect(readdirSync(join(folder, "out"), { recursive: true }).sort()).toEqual(["a", "a/good", "b", "e", "nil"]);
    expect(readFileSync(join(folder, "out/b"), "utf8")).toBe(good.text);
  });

  it("refuses a name that leads out, and leaves nothing", async () => {
    for (const entry of [
      { path: "../beside", text: "x" },
      { path: join(folder, "beside"), text: "x" },
      { path: "copy", type: "Link", linkpath: "../beside" },
    ]) {
      await expect(extract(tarOf(good, entry, good))).rejects.toMatchObject({ code: "invalid_file" });
      expect(readdirSync(folder)).toEqual([]);
    }
  });

  it("never writes through a link", async () => {
    await extract(tarOf({ path: "up", type: "SymbolicLink", linkpath: ".." }, { path: "up/beside", text: "x" }));
    expect(readdirSync(folder)).toEqual(["out"]);
    expect(existsSync(join(folder, "out/up/beside"))).toBe(true);
  });

  it.each([0, 100, 1000, 2560])("takes an archive cut after %i bytes for a failure", async (length) => {
    await expect(extract(tarOf(good, good).subarray(0, length))).rejects.toThrow("damaged archive");
    expect(readdirSync(folder)).toEqual([]);
  });

  it("stops in the middle of a file when cancelled", async () => {
    const cancel = new AbortController();
    async function* stalling() {
      yield tarOf(good).subarray(0, 1024);
      await expect.poll(() => readdirSync(folder, { recursive: true })).toHaveLength(3);
      cancel.abort(new Error("enough"));
      await new Promise(() => {});
    }
    await expect(extract(stalling(), quietContext(cancel.signal))).rejects.toThrow("enough");
    expect(readdirSync(folder)).toEqual([]);
  });

  it("packs what it can unpack, and refuses to pack a link", async () => {
    const source = join(folder, "in");
    mkdirSync(source);
    for (let index = 0; index < 300; index++)
      writeFileSync(join(source, `@${"é".repeat(70)}${index}`), "x".repeat(index * 100));
    const { bytes, archive } = await packFolder(source, quietContext());
    const packed = await buffer(archive);
    expect(await extract([packed].values())).toEqual({ bytes });
    expect(readdirSync(join(folder, "out"))).toEqual(readdirSync(source));
    symlinkSync("..", join(source, "up"));
    await expect(packFolder(source, quietContext())).rejects.toThrow("is a link");
  });
});
