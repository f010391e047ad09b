import { resolve } from "node:path";
import type { Command } from "commander";
import { command } from "../frame/command.js";
import { ELEMENT_SYNTAX } from "../frame/flags.js";
import { formatBytes, formatDuration } from "../frame/format.js";
import { addPagingFlags } from "../frame/lists.js";
import type { RecordingTool } from "../frame/record.js";
import { formatTime, parseTime } from "../frame/times.js";
import { toolCommand } from "../frame/tool-command.js";
import { parseDuration, parseJsonObject, parseSelector } from "../frame/values.js";

const SINCE = ["--since <time>", "from this time on, such as 5m (ago) or 2025-03-01T14:30", parseTime] as const;
const APP_FLAG = "--app <appId>";

function addLogCommand(program: Command): void {
  toolCommand(program, "logs", {
    tool: "readLogs",
    summary: "Search the device's log, or follow it",
    examples: [
      "handset logs --app com.example.shop  # the last 200 entries",
      "handset logs --since 10m --level error --text timeout",
      "handset logs --follow --app com.example.shop",
    ],
    flags: { appId: APP_FLAG, tail: "-n, --tail", since: false, until: false, limit: false, cursor: false },
    options: (logs) =>
      addPagingFlags(logs)
        .option(...SINCE)
        .option("--until <time>", "up to this time", parseTime)
        .option("-f, --follow", "show new entries as they come"),
    async run(cli, { args, options }) {
      const { followLogs, queryLogs } = await import("./logs.js");
      const { since, until }: { since?: number; until?: number } = options;
      await (options.follow ? followLogs : queryLogs)(cli, { ...args, since, until }, options);
    },
  });
}

function addCrashCommands(program: Command): void {
  const crashes = command(program, "crashes", "List, show and delete crash reports", [
    "handset crashes list --since 1h",
    "handset crashes show  # the newest",
  ]);
  toolCommand(crashes, "list", {
    tool: "listCrashes",
    summary: "List crash reports, newest first",
    examples: ["handset crashes list --app com.example.shop --since 1h"],
    flags: { appId: APP_FLAG, since: false },
    options: (list) => list.option(...SINCE),
    prepare: ({ args, options }) => ({ ...args, since: options.since as number | undefined }),
    list: {
      field: "crashes",
      empty: "There are no crash reports.",
      columns: {
        name: (crash) => crash.name,
        time: (crash) => formatTime(crash.time),
        app: (crash) => crash.appId ?? crash.process,
        summary: (crash) => crash.summary,
      },
    },
  });
  toolCommand(crashes, "show [name]", {
    tool: "readCrash",
    summary: "Print a crash report",
    examples: ["handset crashes show --app com.example.shop"],
    flags: { appId: APP_FLAG },
    format: ({ report }) => report.trimEnd(),
  });
  toolCommand(crashes, "delete [name]", {
    tool: "deleteCrashes",
    summary: "Delete one crash report, an app's, or all",
    examples: ["handset crashes delete --all --device emulator-5554"],
    flags: { appId: APP_FLAG },
  });
}

function addRecorder(program: Command, name: string, tool: RecordingTool, summary: string, examples: string[]): void {
  toolCommand<RecordingTool>(program, `${name} [action]`, {
    tool,
    summary,
    examples,
    flags: { path: "-o, --output", maxDuration: false, ...{ format: false, appId: APP_FLAG } },
    options(added) {
      for (const argument of added.registeredArguments) argument.description = "without one, it records until Ctrl-C";
      added
        .spells({ maxDuration: "--duration" })
        .option("--duration <duration>", "stop by itself after this long; 1h by default", parseDuration);
    },
    async run(cli, { args: { action, ...given }, options: { duration } }) {
      const args = { ...given, maxDuration: typeof duration === "number" ? duration / 1000 : undefined };
      if (!action) return (await import("../frame/record.js")).recordUntilStopped(cli, tool, args);
      const result = await cli.tool(tool, { ...args, action });
      await cli.print(result, () => result.message);
    },
  });
}

function addFlickerCommand(program: Command): void {
  toolCommand(program, "flicker [video]", {
    tool: "detectFlicker",
    summary: "Find frames that leave and come back, on the screen or in a video",
    examples: [
      "handset flicker --duration 10s",
      'handset flicker --tap "Refresh"',
      `handset flicker --action launchApp --action-args '{"appId":"com.example.shop"}'`,
      "handset flicker demo.mp4 -o pictures",
    ],
    flags: { seconds: false, actionArgs: false, output: "-o, --output" },
    options(added) {
      for (const argument of added.registeredArguments) {
        argument.description = "a file to read, in place of recording";
        added.suggestions.set(argument, "files");
      }
      added
        .spells({ seconds: "--duration", path: "<video>" })
        .option("--action-args <json>", "the action's arguments", parseJsonObject)
        .option("--tap <element>", `the action is a tap on this: ${ELEMENT_SYNTAX}`, parseSelector)
        .option("--duration <duration>", "how long to record: 5s, or 2s after an action", parseDuration);
    },
    async run(cli, { args, words: [video], options }) {
      const { reportFlicker } = await import("./flicker.js");
      const { actionArgs }: { actionArgs?: Record<string, unknown> } = options;
      await reportFlicker(cli, video === undefined ? undefined : resolve(video), { ...args, actionArgs }, options);
    },
  }).runs("detectFlickerInVideo", "<video>");
}

export function addDiagnosticsCommands(program: Command): void {
  addLogCommand(program);
  addCrashCommands(program);
  addRecorder(program, "record", "videoRecording", "Record a video of the screen", [
    "handset record -o demo.mp4  # until Ctrl-C",
    "handset record start",
    "handset record stop",
  ]);
  addFlickerCommand(program);
  addRecorder(program, "xctrace", "recordInstruments", "Record an Instruments trace", [
    "handset xctrace --app com.example.shop --template Allocations --duration 30s -o shop.trace",
  ]);
  toolCommand(program, "recordings", {
    tool: "listRecordings",
    summary: "List recent videos and traces",
    examples: ["handset recordings --limit 1 --json"],
    list: {
      field: "recordings",
      empty: "Nothing has been recorded.",
      columns: {
        started: (each) => formatTime(each.startedAt),
        device: (each) => each.deviceId,
        state: (each) => each.state,
        length: (each) => each.durationMs && formatDuration(each.durationMs),
        size: (each) => each.sizeBytes && formatBytes(each.sizeBytes),
        file: (each) => each.error ?? each.filePath,
      },
    },
  });
}
