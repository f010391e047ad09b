import { readFile } from "node:fs/promises";

export function isDictionary(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Reads the old text form, which `simctl listapps` and `defaults read` print. */
export async function parseOpenStep(text: string): Promise<unknown> {
  const plist = await import("plist");
  // Foundation writes each UTF-16 unit beyond ASCII as \Uxxxx, an escape that the library does not know.
  const unescaped = text.replace(/\\(?:U([\da-fA-F]{4})|.)/gs, (whole, hex?: string) =>
    hex ? `${/^00(22|5c)$/i.test(hex) ? "\\" : ""}${String.fromCharCode(Number.parseInt(hex, 16))}` : whole,
  );
  return plist.parseOpenStep(unescaped);
}

/** Reads the binary or the XML form. */
export async function parsePlist(bytes: Buffer): Promise<unknown> {
  const plist = await import("plist");
  const binary = bytes.toString("latin1", 0, 6) === "bplist";
  return binary ? plist.parseBinary(new Uint8Array(bytes)) : plist.parse(new TextDecoder().decode(bytes));
}

/** Throws unless its root is a dictionary. */
export async function readPlistFile(path: string): Promise<Record<string, unknown>> {
  const root = await parsePlist(await readFile(path));
  if (!isDictionary(root)) throw new Error("its root is not a dictionary");
  return root;
}
