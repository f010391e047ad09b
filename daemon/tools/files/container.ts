import { posix } from "node:path";
import { HandsetError, hasCode } from "../../../protocol/errors.js";
import type { FileEntry } from "../../../protocol/models/apps.js";
import type { DeviceCall } from "../../calls/call.js";

/** A caller's path in the form that drivers take: normalised, relative, and empty for the container itself. */
export function confine(given: string): string {
  const path = posix.normalize(given).replace(/\/$/, "");
  // An absolute path means a place on the device, such as /sdcard, and must not quietly become one in the container.
  if (path.startsWith("/") || path === ".." || path.startsWith("../")) {
    const message = `"${given}" is outside the app's container. Give a path relative to it, such as Documents/notes.txt.`;
    throw new HandsetError("invalid_params", message);
  }
  return path === "." ? "" : path;
}

/** As `confine`, for what cannot be done to the container itself. */
export function confineBelow(given: string, cure: string): string {
  const path = confine(given);
  if (path === "") throw new HandsetError("invalid_params", `"${given}" is the container itself. ${cure}`);
  return path;
}

/** As in a shell, such a path can only be a folder's. */
export const namesFolder = (given: string): boolean => /\/\.?$/.test(given);

/** Looks before a change, so that nothing in an app's container is replaced or lost unasked. */
export class Container {
  constructor(
    private readonly appId: string,
    private readonly call: DeviceCall,
  ) {}

  list(path: string): Promise<FileEntry[]> {
    return this.call.device.listFiles({ appId: this.appId, path }, this.call.ctx);
  }

  async find(path: string): Promise<FileEntry | undefined> {
    if (path === "") return { name: "", type: "folder" };
    const siblings = await this.list(confine(posix.dirname(path))).catch((error) => {
      if (hasCode(error, "file_not_found")) return [];
      throw error;
    });
    const name = posix.basename(path);
    const entry = siblings.find((each) => each.name === name) ?? siblings.find((each) => this.#alike(each.name, name));
    if (entry?.type !== "unknown") return entry;
    // A companion lists names only.
    const type = await this.list(path).then(
      () => "folder" as const,
      (error) => {
        if (hasCode(error, "action_failed", "file_not_found")) return "file" as const;
        throw error;
      },
    );
    return { ...entry, type };
  }

  async require(given: string): Promise<FileEntry> {
    const path = confine(given);
    const entry = await this.find(path);
    if (entry?.type === "file" && namesFolder(given)) {
      throw new HandsetError("action_failed", `"${path}" is a file, not a folder. If you mean it, drop the slash.`);
    }
    if (entry) return entry;
    const message = `"${path}" does not exist in the container of ${this.appId}. List its folder to see what does.`;
    throw new HandsetError("file_not_found", message);
  }

  /** Where something called `name` lands: at `given`, or inside it when that is a folder or ends in a slash. */
  async place(given: string, name: string): Promise<{ path: string; occupant?: FileEntry }> {
    const path = confine(given);
    const occupant = await this.find(path);
    if (occupant?.type !== "folder" && !namesFolder(given)) return { path, occupant };
    const inside = confineBelow(posix.join(path, name), "Give the copy a name.");
    return { path: inside, occupant: occupant && (await this.find(inside)) };
  }

  /** Only a file replaces a file, and only when asked. */
  requireRoom(path: string, occupant: FileEntry | undefined, newcomer: { isFolder: boolean; overwrite?: boolean }) {
    if (!occupant) return;
    const replaceable = occupant.type !== "folder" && !newcomer.isFolder;
    if (replaceable && newcomer.overwrite) return;
    const cure = replaceable ? "set overwrite" : "remove it first: only a file replaces a file";
    const message = `"${path}" already exists in the container of ${this.appId}. Choose another name, or ${cure}.`;
    throw new HandsetError("action_failed", message);
  }

  /** A simulator's files are on the Mac's disk, which by default tells neither letter case nor Unicode forms apart. */
  #alike(one: string, other: string): boolean {
    const plain = (name: string) => name.normalize().toLowerCase();
    return this.call.info.kind === "simulator" && plain(one) === plain(other);
  }
}
