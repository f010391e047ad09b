import type { Manifest } from "../../wire.js";
import { urlOf } from "../address.js";
import type { Link } from "../link.js";

export interface DroppedFile {
  path: string;
  file: File;
}

async function walk(entry: FileSystemEntry): Promise<DroppedFile[]> {
  if (entry.isFile) {
    const file = await new Promise<File>((resolve, reject) => (entry as FileSystemFileEntry).file(resolve, reject));
    return [{ path: entry.fullPath.slice(1), file }];
  }
  const reader = (entry as FileSystemDirectoryEntry).createReader();
  const found: DroppedFile[][] = [];
  // Chromium gives a folder's entries a hundred at a time.
  for (;;) {
    const batch = await new Promise<FileSystemEntry[]>((resolve, reject) => reader.readEntries(resolve, reject));
    if (batch.length === 0) return found.flat();
    found.push(...(await Promise.all(batch.map(walk))));
  }
}

export const named = (file: File): DroppedFile => ({ path: file.name, file });

/** The files of a drop, with those inside a folder such as an .app. Call it before the event's handler returns. */
export async function filesOf({ items }: DataTransfer): Promise<DroppedFile[]> {
  const found = [...items].map((item) => {
    const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
    return entry?.isDirectory ? walk(entry) : file ? [named(file)] : [];
  });
  return (await Promise.all(found)).flat();
}

/** Resolves with what was done. The browser reads the files from disk as it sends them. */
export async function upload(link: Link, deviceId: string, files: DroppedFile[]): Promise<string> {
  const manifest: Manifest = files.map(({ path, file }) => ({ path, size: file.size }));
  const parts = [`${JSON.stringify(manifest)}\n`, ...files.map(({ file }) => file)];
  const body = new Blob(parts, { type: "application/octet-stream" });
  const response = await fetch(urlOf("upload", { deviceId, pageId: link.state.pageId }), { method: "POST", body });
  if (response.status !== 200 && response.status !== 400) throw new Error(await response.text());
  const { message, error } = await response.json();
  if (error) throw new Error(error);
  return message;
}
