import { z } from "zod";
import { defineTools, inputPath, onDevice } from "../define.js";
import { coordinates } from "../models/device-state.js";

const pace = {
  speed: z
    .union([z.enum(["walk", "cycle", "drive"]), z.number().positive().max(10_000)])
    .default("walk")
    .describe("walk, cycle, drive, or metres a second"),
  jitter: z.number().min(0).max(1000).default(0).describe("Scatter each position by up to this many metres"),
  intervalMs: z.number().int().min(50).max(60_000).default(1000).describe("Between positions"),
};

const whereabouts = z.object({
  message: z.string(),
  deviceId: z.string(),
  state: z.enum(["unset", "fixed", "moving", "paused"]),
  ...coordinates.partial().shape,
  heading: z.number().optional().describe("Degrees clockwise from north"),
  speed: z.number().optional().describe("Metres a second"),
  travelled: z.number().optional().describe("Metres"),
  distance: z.number().optional().describe("Metres in all, or in one lap; absent for a move with no end"),
  problem: z.string().optional().describe("Why it stopped early"),
});

export const locationTools = defineTools({
  setLocation: {
    group: "location",
    description: "Puts the device at a place.",
    effect: "changes",
    needs: ["setLocation"],
    input: onDevice(coordinates.shape),
    output: whereabouts,
  },
  clearLocation: {
    group: "location",
    description: "Gives the device its own location back.",
    effect: "changes",
    needs: ["clearLocation"],
    input: onDevice({}),
    output: whereabouts,
  },
  getLocation: {
    group: "location",
    description: "Where handset last put the device, and how far along its way it is.",
    effect: "reads",
    needs: ["setLocation"],
    concurrent: true,
    input: onDevice({}),
    output: whereabouts,
  },
  moveLocation: {
    group: "location",
    description: "Sets the device moving along a great circle, and answers at once.",
    effect: "changes",
    needs: ["setLocation"],
    input: onDevice({
      heading: z.number().min(-360).max(360).describe("At the start, in degrees clockwise from north"),
      from: coordinates.optional().describe("Where it is now by default"),
      distance: z.number().positive().max(1e9).optional().describe("Stop after this many metres"),
      ...pace,
    }),
    output: whereabouts,
  },
  followRoute: {
    group: "location",
    description: "Sets the device moving along waypoints or a GPX file, and answers at once.",
    effect: "changes",
    needs: ["setLocation"],
    input: onDevice({
      waypoints: z.array(coordinates).min(2).max(100_000).optional(),
      path: inputPath.optional().describe("A GPX file"),
      loop: z.boolean().optional().describe("Return to the start and go round again, until stopped"),
      ...pace,
    }).refine(({ waypoints, path }) => !waypoints !== !path, "give either waypoints or path"),
    output: whereabouts,
  },
  controlRoute: {
    group: "location",
    description: "Pauses, resumes or stops a route or a move. The device stays where it is.",
    effect: "changes",
    needs: ["setLocation"],
    input: onDevice({ action: z.enum(["pause", "resume", "stop"]) }),
    output: whereabouts,
  },
});
