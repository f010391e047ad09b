import type { Command } from "commander";
import { isRecord } from "../../../protocol/envelope.js";
import { usageError } from "../frame/exit.js";
import { describeResult } from "../frame/format.js";
import { readStdin } from "../frame/input.js";
import { toolCommand } from "../frame/tool-command.js";
import { addNetworkCommands } from "./network.js";

async function readPayload(file: string, signal: AbortSignal): Promise<Record<string, unknown>> {
  const [{ readUserFile }, { z }] = await Promise.all([import("../../../host/user-files/index.js"), import("zod")]);
  const source = file === "-" ? { name: "stdin", content: await readStdin(signal) } : file;
  const document = await readUserFile(source, { format: "json", allowPipe: true });
  return document.parse(z.looseObject({ aps: z.custom(isRecord, "must be an object") }));
}

export function addStateCommands(program: Command): void {
  toolCommand(program, "describe", {
    tool: "describeDevice",
    summary: "Print a device's model, system, screen size and capabilities",
    examples: ["handset describe --json"],
  });
  toolCommand(program, "permission <action> <appId> [permissions...]", {
    tool: "setPermission",
    summary: "Grant, revoke or reset an app's permissions",
    examples: [
      "handset permission grant com.example.shop photos location",
      "handset permission reset com.example.shop all",
    ],
  });
  toolCommand(program, "add-media <paths...>", {
    tool: "addMedia",
    summary: "Add photos and videos to the device's library",
    examples: ["handset add-media beach.jpg clip.mp4"],
  });
  toolCommand(program, "notify <appId>", {
    tool: "pushNotification",
    summary: "Deliver a notification to an app",
    examples: [
      'handset notify com.example.shop --title Shipped --body "It arrives on Friday"',
      "handset notify com.example.shop --file order.apns",
    ],
    options: (command) => command.option("--file <path>", "read the payload from a JSON file, or from stdin with -"),
    async prepare({ args, options: { file } }, cli) {
      if (typeof file !== "string") return args;
      if (args.payload) throw usageError("Give --file or --payload, not both.");
      return { ...args, payload: await readPayload(file, cli.signal) };
    },
  });
  toolCommand(program, "appearance [appearance]", {
    tool: "setAppearance",
    summary: "Switch between light and dark, or print which it is",
    examples: ["handset appearance dark", "handset appearance"],
    async run(cli, { args: { appearance, report } }) {
      const result = await (appearance
        ? cli.tool("setAppearance", { appearance, report })
        : cli.tool("getAppearance", {}));
      await cli.print(result, () => describeResult(result));
    },
  }).runs("getAppearance");
  toolCommand(program, "text-size <size>", {
    tool: "setTextSize",
    summary: "Set the system's text size",
    examples: ["handset text-size accessibility-large"],
  });
  toolCommand(program, "status-bar", {
    tool: "setStatusBar",
    summary: "Fix what the status bar shows, or clear that",
    examples: ["handset status-bar --time 9:41 --battery-level 100", "handset status-bar --clear"],
  });
  addNetworkCommands(program);
  toolCommand(program, "biometric <action>", {
    tool: "biometric",
    summary: "Enroll a face or finger, or answer a prompt for one",
    examples: ["handset biometric enroll", "handset biometric match"],
  });
  toolCommand(program, "locale [locale]", {
    tool: "setLocale",
    summary: "Set the language and region of the device or an app, or print them",
    examples: ["handset locale fr-FR", "handset locale ja-JP --app com.example.shop", "handset locale"],
    flags: { appId: "--app <appId>" },
    async run(cli, { args }) {
      const sets = args.locale !== undefined || args.clear;
      const result = await (sets ? cli.tool("setLocale", args) : cli.tool("getLocale", { appId: args.appId }));
      await cli.print(result, () => describeResult(result));
    },
  }).runs("getLocale");
  toolCommand(program, "clear-keychain", {
    tool: "clearKeychain",
    summary: "Delete every app's keychain items",
    examples: ['handset clear-keychain --device "$UDID"'],
  });
  toolCommand(program, "replace-contacts <path>", {
    tool: "replaceContacts",
    summary: "Replace the device's contacts with an address book",
    examples: ['handset replace-contacts ./AddressBook --device "$UDID"'],
  });
  toolCommand(program, "memory-warning [appId]", {
    tool: "memoryWarning",
    summary: "Tell apps that memory is low",
    examples: ["handset memory-warning com.example.shop"],
  });
  toolCommand(program, "focus", {
    tool: "focusWindow",
    summary: "Bring the simulator's window to the front",
    examples: ["handset focus"],
  });
}
