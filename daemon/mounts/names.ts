import { createHash } from "node:crypto";

/** Some MCP clients refuse a whole listing for one name with any other character. */
const UNUSUAL = /[^A-Za-z0-9_-]/gu;

/** Each of a server's own tool names, with the name that it is listed by. Two tools never get the same one. */
export function listedNames(tools: readonly { name: string }[]): Map<string, string> {
  const names = tools.map(({ name }) => name);
  const plain = (name: string) => name.replace(UNUSUAL, "_");
  const claims = new Map<string, number>();
  for (const name of new Set(names)) claims.set(plain(name), (claims.get(plain(name)) ?? 0) + 1);
  return new Map(
    names.map((name) => {
      const isClear = plain(name) === name || claims.get(plain(name)) === 1;
      const mark = isClear ? "" : `_${createHash("sha256").update(name).digest("hex").slice(0, 6)}`;
      return [name, plain(name) + mark];
    }),
  );
}
