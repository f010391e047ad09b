import { z } from "zod";
import { actionInput, actionOutput, defineTools, inputPath, onDevice, pageInput, pageOutput } from "../define.js";
import { appId, appInfo, argument, environment } from "../models/apps.js";

const launch = {
  appId,
  args: z.array(argument).max(256).optional().describe("Launch arguments; on Android, intent extras as am takes them"),
  env: environment.optional(),
};

const cells = z.number().int().min(1).max(10_000);
const terminalSize = z.object({ columns: cells, rows: cells });
const terminalId = z.string().describe("From the first progress item of openShell or launchConsole");

const terminal = {
  stream: z.boolean().optional().describe("Send the output as progress, and leave it out of the result"),
  interactive: z.boolean().optional().describe("Keep its input open, for writeTerminal"),
};
const terminalOutput = z.object({
  exitCode: z.number().optional().describe("Absent where the platform does not tell"),
  stdout: z.string().optional(),
  stderr: z.string().optional(),
  truncated: z.boolean().optional().describe("Only the end of the output was kept"),
});

export const appTools = defineTools({
  listApps: {
    group: "apps",
    description: "Lists the installed apps.",
    effect: "reads",
    needs: ["listApps"],
    input: onDevice({
      type: appInfo.shape.type.optional(),
      search: z.string().optional().describe("Part of an app's id or name"),
      ...pageInput,
    }),
    output: z.object({ apps: z.array(appInfo), ...pageOutput }),
  },
  launchApp: {
    group: "apps",
    description: "Launches an app, or brings it to the front.",
    effect: "changes",
    needs: ["launchApp"],
    timeoutMs: 90_000,
    input: actionInput({
      ...launch,
      coldBoot: z.boolean().optional().describe("Stop it first"),
      clearAppData: z.boolean().optional().describe("Wipe its data first"),
    }),
    output: actionOutput({
      appId: z.string(),
      packageName: z.string(),
      activityName: z.string().optional(),
      pid: z.number().optional(),
    }),
  },
  terminateApp: {
    group: "apps",
    description: "Stops an app.",
    effect: "changes",
    needs: ["terminateApp"],
    input: actionInput({ appId }),
    output: actionOutput({
      appId: z.string(),
      packageName: z.string(),
      wasInstalled: z.boolean(),
      wasRunning: z.boolean(),
    }),
  },
  killApp: {
    group: "apps",
    description: "Ends an app as the system would for lack of memory: in the background, with its state saved.",
    effect: "changes",
    needs: ["terminateApp"],
    input: actionInput({ appId }),
    output: actionOutput({
      appId: z.string(),
      wasRunning: z.boolean(),
      wasInFront: z.boolean().describe("Home was pressed first"),
    }),
  },
  installApp: {
    group: "apps",
    description: "Installs an .app, an .ipa, an .apk or a set of split APKs.",
    effect: "changes",
    needs: ["installApp"],
    timeoutMs: 600_000,
    input: onDevice({
      path: inputPath.optional().describe("The app on this machine"),
      paths: z.array(inputPath).min(1).max(256).optional().describe("Split APKs"),
      apkPath: inputPath.optional().describe("Another name for path"),
      debuggable: z.boolean().optional().describe("iOS: keep what debugServer needs"),
    }).refine(
      ({ path, paths, apkPath }) => [path, paths, apkPath].filter(Boolean).length === 1,
      "give exactly one of path, paths and apkPath",
    ),
    output: z.object({
      message: z.string(),
      appId: z.string(),
      packageName: z.string(),
      apkPath: z.string(),
      upgrade: z.boolean(),
    }),
  },
  uninstallApp: {
    group: "apps",
    description: "Removes an app and its data.",
    effect: "destroys",
    needs: ["uninstallApp"],
    timeoutMs: 90_000,
    input: onDevice({ appId }),
    output: z.object({ message: z.string(), appId: z.string() }),
  },
  clearAppData: {
    group: "apps",
    description: "Stops an app and wipes its data.",
    effect: "destroys",
    needs: ["clearAppData"],
    timeoutMs: 90_000,
    input: onDevice({ appId }),
    output: z.object({ message: z.string(), appId: z.string() }),
  },
  openLink: {
    group: "apps",
    description: "Opens a URL or deep link.",
    effect: "changes",
    needs: ["openLink"],
    timeoutMs: 90_000,
    input: actionInput({
      url: argument
        .max(16_384)
        .refine((url) => /^[a-z][a-z\d+.-]*:/i.test(url), "must begin with a scheme, such as https:"),
    }),
    output: actionOutput({ url: z.string() }),
  },
  launchConsole: {
    group: "apps",
    description: "Restarts an app and gives what it prints, until it exits. The app is stopped when the call is.",
    effect: "changes",
    needs: ["launchConsole"],
    concurrent: true,
    timeoutMs: 600_000,
    input: onDevice({ ...launch, ...terminal }),
    output: terminalOutput,
  },
  openShell: {
    group: "apps",
    description: "Runs a command or a shell on the device, and gives its output and exit code.",
    effect: "changes",
    needs: ["openShell"],
    concurrent: true,
    timeoutMs: 600_000,
    input: onDevice({
      command: z.array(argument).min(1).max(4096).optional().describe("A program and its arguments, taken literally"),
      size: terminalSize.optional().describe("Run it on a terminal of this size"),
      ...terminal,
    }).refine(({ command, interactive }) => command || interactive, "give a command, or set interactive"),
    output: terminalOutput,
  },
  writeTerminal: {
    group: "apps",
    description: "Sends input to a shell or console that this connection opened.",
    effect: "changes",
    timeoutMs: 600_000,
    input: z.object({
      terminalId,
      data: z.base64().max(1_400_000).optional().describe("Base64"),
      end: z.boolean().optional().describe("Then close its input"),
    }),
    output: z.object({}),
  },
  resizeTerminal: {
    group: "apps",
    description: "Resizes a shell or console that this connection opened.",
    effect: "changes",
    input: terminalSize.extend({ terminalId }),
    output: z.object({}),
  },
});
