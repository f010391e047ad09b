import { readFile } from "node:fs/promises";
import { packagePath } from "../../../../host/installation/package.js";
import { type KeyPath, readUserFile, type UserDocument } from "../../../../host/user-files/index.js";
import { isRecord } from "../../../../protocol/envelope.js";
import { LABELLED_KINDS, type VirtualApp, virtualApp } from "../../../../protocol/virtual-app.js";

const TEXT_KEYS: unknown[] = [
  ...LABELLED_KINDS,
  "version",
  "name",
  "title",
  "id",
  "label",
  "detail",
  "copy",
  "toast",
  "not",
  "contains",
];
const VALUE_MAPS: unknown[] = ["values", "set", "if", "enabled"];

/** Where a number stands for text, its spelling counts: the price 9.90 is not 9.9, and the PIN 0042 is not 42. */
function keepSpelling(document: UserDocument, value: unknown, path: KeyPath): unknown {
  if (Array.isArray(value)) return value.map((item, index) => keepSpelling(document, item, [...path, index]));
  if (isRecord(value)) {
    const entries = Object.entries(value).map(([key, item]) => [key, keepSpelling(document, item, [...path, key])]);
    return Object.fromEntries(entries);
  }
  const isText = TEXT_KEYS.includes(path.at(-1)) || VALUE_MAPS.includes(path.at(-2));
  return typeof value === "number" && isText ? (document.literal(path) ?? value) : value;
}

/** Reads an app file, by default the sample app, which the build has read and checked already. */
export async function loadApp(path?: string): Promise<VirtualApp> {
  if (path === undefined) return JSON.parse(await readFile(packagePath("dist/sample-app.json"), "utf8")) as VirtualApp;
  const document = await readUserFile(path);
  if (!isRecord(document.value)) return document.parse(virtualApp);
  const app = document.parse(virtualApp, { path: [], value: keepSpelling(document, document.value, []) });
  // An object lists a key such as 404 first, wherever it was written.
  const lineOf = (name: string) => document.locate(["screens", name]).line;
  return { ...app, start: app.start ?? Object.keys(app.screens).sort((a, b) => lineOf(a) - lineOf(b))[0] };
}
