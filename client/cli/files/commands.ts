import { resolve } from "node:path";
import type { Command } from "commander";
import { command } from "../frame/command.js";
import { formatBytes } from "../frame/format.js";
import { formatTime } from "../frame/times.js";
import { toolCommand } from "../frame/tool-command.js";

const copied = ({ message, bytes }: { message: string; bytes: number }) => `${message} (${formatBytes(bytes)})`;

export function addFilesCommands(program: Command): void {
  const files = command(program, "files", "List, copy, move and remove the files of an app", [
    "handset files ls com.example.shop Documents",
  ]);
  toolCommand(files, "ls <appId> [path]", {
    tool: "listFiles",
    summary: "List a folder of an app",
    examples: ["handset files ls com.example.shop Documents"],
    list: {
      field: "files",
      empty: "The folder is empty.",
      columns: {
        type: (file) => (file.type === "unknown" ? undefined : file.type),
        size: (file) => (file.type === "folder" || file.size === undefined ? undefined : formatBytes(file.size)),
        modified: (file) => formatTime(file.modifiedAt),
        name: (file) => file.name,
      },
    },
  });
  toolCommand(files, "push <appId> <source> [path]", {
    tool: "pushFile",
    summary: "Copy a file or a folder to an app",
    examples: ["handset files push com.example.shop seed.db Documents/"],
    format: copied,
  });
  toolCommand(files, "pull <appId> <path> [destination]", {
    tool: "pullFile",
    summary: "Copy a file or a folder from an app",
    examples: ["handset files pull com.example.shop Documents/shop.db  # into this folder"],
    // Resolving a path drops the closing slash that marks a folder.
    prepare: ({ args: { destination = ".", ...rest } }) => ({
      ...rest,
      destination: resolve(destination) + (destination.endsWith("/") ? "/" : ""),
    }),
    format: copied,
  });
  toolCommand(files, "mv <appId> <path> <to>", {
    tool: "moveFile",
    summary: "Move or rename a file or a folder",
    examples: ["handset files mv com.example.shop Documents/shop.db Documents/old.db"],
  });
  toolCommand(files, "rm <appId> <path>", {
    tool: "removeFile",
    summary: "Remove a file or a folder",
    examples: ["handset files rm com.example.shop cache -r --device emulator-5554"],
    flags: { recursive: "-r, --recursive" },
  });
  toolCommand(files, "mkdir <appId> <path>", {
    tool: "makeFolder",
    summary: "Make a folder, with any that are missing above it",
    examples: ["handset files mkdir com.example.shop Documents/imports"],
  });
}
