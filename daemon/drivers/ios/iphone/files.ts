import { mkdir, stat } from "node:fs/promises";
import { dirname, join, posix } from "node:path";
import { z } from "zod";
import { HandsetError } from "../../../../protocol/errors.js";
import type { FileEntry } from "../../../../protocol/models/apps.js";
import type { Context } from "../../../runtime/context.js";
import type { ContainerPath, FileOperations } from "../../operations/storage.js";
import { blamingMissingApp } from "./apps.js";
import type { Devicectl } from "./devicectl.js";

const fileList = z.object({
  files: z.array(
    z.object({
      relativePath: z.string(),
      metadata: z.object({ size: z.number().optional(), lastModDate: z.string().optional() }).optional(),
      resources: z.object({ isDirectory: z.boolean(), isSymbolicLink: z.boolean().optional() }),
    }),
  ),
});

const domainOf = (appId: string) => ["--domain-type", "appDataContainer", "--domain-identifier", appId];

/** Reads an app's data container. devicectl has no way to move or remove one file, so none to write one safely. */
export function devicectlFiles(devicectl: Devicectl): Pick<FileOperations, "listFiles" | "pullFile"> {
  /** What is at the path, and all that lies below it by its path from there. devicectl lists to any depth. */
  async function survey({ appId, path }: ContainerPath, ctx: Context) {
    const listing = devicectl.run({ name: "device info files", options: domainOf(appId), result: fileList }, ctx);
    const { files } = await blamingMissingApp(listing, devicectl, appId, ctx);
    let type: FileEntry["type"] | undefined = path === "" ? "folder" : undefined;
    const below: FileEntry[] = [];
    for (const { relativePath, metadata, resources } of files) {
      // Relative to the path, a name that would lead out of a pull's destination lies outside it, and is left out.
      const name = posix.relative(`/${path}`, `/${relativePath}`);
      const kind = resources.isSymbolicLink ? "link" : resources.isDirectory ? "folder" : "file";
      if (name === "") type = kind;
      else if (name.split("/")[0] !== "..") {
        const modifiedAt = Date.parse(metadata?.lastModDate ?? "") || undefined;
        below.push({ name, type: kind, size: kind === "file" ? metadata?.size : undefined, modifiedAt });
      }
    }
    if (type === "link") throw new HandsetError("action_failed", `"${path}" is a link, which is not followed.`);
    if (type) return { type, below };
    const message = `"${path}" does not exist in the container of ${appId}. List its folder to see what does.`;
    throw new HandsetError("file_not_found", message);
  }

  async function copy({ appId, path }: ContainerPath, destination: string, ctx: Context): Promise<number> {
    const options = [...domainOf(appId), "--source", path.replace(/^-/, "./-"), "--destination", destination];
    await devicectl.run({ name: "device copy from", options, result: z.unknown() }, ctx);
    const copied = await stat(destination).catch(() => undefined);
    if (copied?.isFile()) return copied.size;
    throw new HandsetError("action_failed", `devicectl reported a copy of "${path}", but wrote no file. Try again.`);
  }

  return {
    async listFiles(folder, ctx) {
      const { type, below } = await survey(folder, ctx);
      if (type === "folder") return below.filter(({ name }) => !name.includes("/"));
      throw new HandsetError("action_failed", `"${folder.path}" is a file. List its folder, or pull it.`);
    },

    async pullFile({ appId, path, destination }, ctx) {
      const { type, below } = await survey({ appId, path }, ctx);
      if (type === "file") return { bytes: await copy({ appId, path }, destination, ctx) };
      let bytes = 0;
      await mkdir(destination);
      for (const { name, type } of below) {
        if (type === "link") continue;
        const target = join(destination, name);
        await mkdir(type === "folder" ? target : dirname(target), { recursive: true });
        if (type === "file") bytes += await copy({ appId, path: posix.join(path, name) }, target, ctx);
      }
      return { bytes };
    },
  };
}
