import { stat } from "node:fs/promises";
import { basename, join, posix } from "node:path";
import { HandsetError } from "../../../protocol/errors.js";
import type { fileTools } from "../../../protocol/tools/files.js";
import type { Core, Feature } from "../../calls/core.js";
import { requireReadable, stage, stageArtifact } from "../../calls/host-files.js";
import { requireNamedDevice } from "../../calls/named-device.js";
import { pageOf } from "../../calls/paging.js";
import { Container, confine, confineBelow, namesFolder } from "./container.js";

async function placeOnHost(destination: string, name: string): Promise<string> {
  const isFolder = namesFolder(destination) || (await stat(destination).catch(() => undefined))?.isDirectory();
  return isFolder ? join(destination, name) : destination;
}

export function createFileTools({ artifacts }: Core): Feature<typeof fileTools> {
  return {
    tools: {
      async listFiles({ appId, path: given = "", ...page }, call) {
        const path = confine(given);
        const entries = await new Container(appId, call).list(path);
        const { items, nextCursor } = pageOf("listFiles", entries, (entry) => entry.name, page);
        return { path, files: items, nextCursor };
      },

      async pushFile({ appId, source, path: given = "", overwrite, ...target }, call) {
        if (overwrite) requireNamedDevice(target, "overwrite");
        await requireReadable(source);
        const stats = await stat(source);
        if (!stats.isFile() && !stats.isDirectory()) {
          throw new HandsetError("invalid_file", `${source} is a pipe or a device. Name a file or a folder.`);
        }
        const container = new Container(appId, call);
        const { path, occupant } = await container.place(given, basename(posix.normalize(source)));
        container.requireRoom(path, occupant, { isFolder: stats.isDirectory(), overwrite });
        call.ctx.progress({ message: `Copying to ${path}` });
        const { bytes } = await call.device.pushFile({ appId, path, source }, call.ctx);
        return { message: `Copied ${source} to ${path}`, path, bytes };
      },

      async pullFile({ appId, path: given, destination, overwrite }, { device, ctx }) {
        const path = confine(given);
        const name = posix.basename(path) || confineBelow(appId, "Check the app's id.");
        const staged = await (destination === undefined
          ? stageArtifact(artifacts, name)
          : stage(await placeOnHost(destination, name), overwrite));
        try {
          ctx.progress({ message: `Copying ${name}` });
          const { bytes } = await device.pullFile({ appId, path, destination: staged.draft }, ctx);
          ctx.signal.throwIfAborted();
          await staged.publish();
          return {
            message: `Copied ${path || "the container"} to ${staged.path}`,
            path,
            destination: staged.path,
            bytes,
          };
        } finally {
          await staged.close();
        }
      },

      async moveFile({ appId, path: given, to: wanted, overwrite, ...target }, call) {
        if (overwrite) requireNamedDevice(target, "overwrite");
        const from = confineBelow(given, "Move something inside it.");
        const container = new Container(appId, call);
        const { type, name } = await container.require(given);
        const { path: to, occupant } = await container.place(wanted, name);
        if (to === from || to.startsWith(`${from}/`)) {
          throw new HandsetError("invalid_params", `"${from}" cannot move onto or into itself. Choose another place.`);
        }
        const isItself = occupant?.name === name && posix.dirname(to) === posix.dirname(from);
        if (!isItself) container.requireRoom(to, occupant, { isFolder: type === "folder", overwrite });
        await call.device.moveFile({ appId, path: from, to }, call.ctx);
        return { message: `Moved ${from} to ${to}`, path: to };
      },

      async removeFile({ appId, path: given, recursive }, call) {
        const path = confineBelow(given, "clearAppData empties it.");
        const container = new Container(appId, call);
        const { type } = await container.require(given);
        if (type === "folder" && !recursive && (await container.list(path)).length > 0) {
          const message = `"${path}" is a folder that is not empty. Set recursive to remove it with all that it holds.`;
          throw new HandsetError("action_failed", message);
        }
        await call.device.removeFile({ appId, path }, call.ctx);
        return { message: `Removed ${path}`, path };
      },

      async makeFolder({ appId, path: given }, { device, ctx }) {
        const path = confineBelow(given, "Name a folder inside it.");
        await device.makeFolder({ appId, path }, ctx);
        return { message: `Made the folder ${path}`, path };
      },
    },
  };
}
