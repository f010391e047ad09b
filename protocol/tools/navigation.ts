import { z } from "zod";
import { actionInput, actionOutput, defineTools, onDevice } from "../define.js";
import { appId } from "../models/apps.js";
import { platform } from "../models/device.js";

const args = z.record(z.string(), z.unknown());

const transition = z.object({
  id: z.number().int(),
  from: z.string(),
  to: z.string(),
  type: z.enum(["tool", "back", "unknown"]).describe("unknown cannot be repeated"),
  tool: z.string().optional().describe("Absent when the screen changed by itself"),
  args: args.optional(),
  afterTyping: z.boolean().optional().describe("It has only been seen to work after text was typed"),
  traversalCount: z.number().int(),
});

const navigationGraph = z.object({
  message: z.string(),
  appId: z.string().nullable(),
  platform: platform.optional(),
  currentScreen: z.string().nullable(),
  nodeCount: z.number().int(),
  edgeCount: z.number().int(),
  knownEdges: z.number().int(),
  unknownEdges: z.number().int(),
  screens: z.array(
    z.object({
      id: z.number().int(),
      name: z.string(),
      visitCount: z.number().int(),
      lastVisited: z.string(),
      links: z.array(z.string()).optional().describe("URLs that have opened it"),
    }),
  ),
  transitions: z.array(transition),
  apps: z.array(z.object({ appId: z.string(), platform })).describe("Every app with a graph, the latest first"),
});
export type NavigationGraph = z.infer<typeof navigationGraph>;

export const navigationTools = defineTools({
  getNavigationGraph: {
    group: "navigation",
    description: "The screens of an app that have been seen, and the actions that led between them.",
    effect: "reads",
    input: onDevice({
      appId: appId.optional().describe("By default the app seen last, on the device or session if you name one"),
    }),
    output: navigationGraph,
  },
  navigateTo: {
    group: "navigation",
    description: "Go to a screen of the navigation graph by the shortest known path, checking each step.",
    effect: "changes",
    needs: ["readScreen"],
    timeoutMs: 120_000,
    input: actionInput({
      targetScreen: z.string().min(1).max(200).describe("A screen's name in getNavigationGraph"),
      appId: appId.optional().describe("The app in front, by default, or else the latest with such a screen"),
      dryRun: z.boolean().optional().describe("Give the path without walking it"),
    }),
    output: actionOutput({
      appId: z.string(),
      currentScreen: z.string().nullable(),
      targetScreen: z.string(),
      stepsExecuted: z.number().int(),
      path: z.array(z.object({ tool: z.string(), args, to: z.string() })),
    }),
  },
  clearNavigationGraph: {
    group: "navigation",
    description: "Forgets what has been learnt of an app's screens.",
    effect: "destroys",
    input: z.object({ appId, platform: platform.optional() }),
    output: z.object({ message: z.string(), cleared: z.boolean() }),
  },
});
