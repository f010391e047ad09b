import type { Command } from "commander";
import type { Coordinates } from "../../../protocol/models/device-state.js";
import type { ToolAnswer } from "../../library/results.js";
import type { Cli } from "../frame/cli.js";
import { command } from "../frame/command.js";
import { usageError } from "../frame/exit.js";
import { toolCommand } from "../frame/tool-command.js";
import { isNumeric } from "../frame/values.js";

/** A map's "51.5, -0.12" is also read when it is pasted without quotes. */
function parsePlace(text: string): Coordinates {
  const parts = text.trim().split(/\s*,\s*|\s+/);
  const [latitude = 0, longitude = 0] = parts.map(Number);
  if (parts.length === 2 && parts.every(isNumeric)) return { latitude, longitude };
  if (/(^|\s)--/.test(text)) throw usageError(`unknown option in '${text}'\nAdd --help for the usage and examples.`);
  throw usageError(`"${text}" is not a place. Give its latitude and longitude in degrees, such as -33.86,151.21.`);
}

/** A place south of the equator begins with a dash, and would be taken for a flag. */
const takingPlaces = (added: Command) => added.allowUnknownOption();
const waiting = (added: Command) => added.option("--wait", "print each position until it arrives; Ctrl-C stops it");

async function report(cli: Cli, started: ToolAnswer<"followRoute">, wait: unknown): Promise<void> {
  if (wait) await (await import("./follow-route.js")).followRoute(cli, started.deviceId);
  else await cli.print(started, () => started.message);
}

export function addLocationCommands(program: Command): void {
  const location = command(program, "location", "Set the device's location, or move it along a route", [
    "handset location set -33.86,151.21",
    "handset location route ride.gpx --speed cycle",
  ]);
  toolCommand(location, "set <place...>", {
    tool: "setLocation",
    summary: "Put the device at a place",
    examples: ["handset location set -33.86,151.21  # latitude, then longitude"],
    flags: { latitude: false, longitude: false },
    options: takingPlaces,
    prepare: ({ words }) => parsePlace(words.join(" ")),
  });
  toolCommand(location, "get", {
    tool: "getLocation",
    summary: "Print the location that was set, and how it is moving",
    examples: ["handset location get"],
  });
  toolCommand(location, "clear", {
    tool: "clearLocation",
    summary: "Give the device its own location back",
    examples: ["handset location clear"],
  });
  toolCommand(location, "move <heading>", {
    tool: "moveLocation",
    summary: "Move along a heading",
    examples: ["handset location move 90 --speed drive --distance 2000  # east"],
    flags: { from: false },
    options: (move) => waiting(move).option("--from <place>", "latitude,longitude; where it is now by default"),
    async run(cli, { args: { heading = 0, ...args }, options: { from, wait } }) {
      const start = typeof from === "string" ? parsePlace(from) : undefined;
      await report(cli, await cli.tool("moveLocation", { ...args, heading, from: start }), wait);
    },
  });
  toolCommand(location, "route <file-or-places...>", {
    tool: "followRoute",
    summary: "Follow a GPX file or a list of places",
    examples: [
      "handset location route ride.gpx --speed cycle --jitter 5",
      "handset location route 51.5007,-0.1246 51.5033,-0.1196 --speed 3 --wait",
    ],
    flags: { waypoints: false, path: false },
    options: (route) => waiting(takingPlaces(route)),
    async run(cli, { args, words, options }) {
      const [first = ""] = words;
      const isFile = words.length === 1 && !/^(--|[-+\d.,\s]+$)/.test(first);
      const route = isFile ? { path: first } : { waypoints: words.map(parsePlace) };
      await report(cli, await cli.tool("followRoute", { ...args, ...route }), options.wait);
    },
  });
  const controls = { pause: "Pause", resume: "Resume", stop: "Stop" } as const;
  for (const action of ["pause", "resume", "stop"] as const) {
    toolCommand(location, action, {
      tool: "controlRoute",
      summary: `${controls[action]} a route or a move`,
      examples: [`handset location ${action}`],
      flags: { action: false },
      prepare: () => ({ action }),
    });
  }
}
