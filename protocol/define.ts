import { z } from "zod";
import type { Capability } from "./models/capabilities.js";
import { platform } from "./models/device.js";
import { appTrouble } from "./models/screen.js";

export const TOOL_GROUPS = [
  "devices",
  "screen",
  "input",
  "apps",
  "storage",
  "files",
  "diagnostics",
  "state",
  "location",
  "navigation",
  "plans",
  "flows",
  "backups",
  "build",
  "developer",
  "web",
] as const;
export type ToolGroup = (typeof TOOL_GROUPS)[number];

export interface MethodSpec {
  description: string;
  input: z.ZodType;
  output: z.ZodType;
  /** Used when the request sends no `timeoutMs`. */
  timeoutMs?: number;
}

export interface ToolSpec extends MethodSpec {
  group: ToolGroup;
  input: z.ZodObject;
  /** The result's fields beside `success`. */
  output: z.ZodObject;
  /** `reads` may run on a device that someone else holds. `destroys` needs an explicit device or session. */
  effect: "reads" | "changes" | "destroys";
  /** Present on a tool that runs on one device, with the capabilities it cannot do without. */
  needs?: readonly Capability[];
  /** Runs beside the device's queue, not in it: for work that lasts, such as following a console. */
  concurrent?: boolean;
  /** Left out of histories: its calls are many, and carry what handset cannot mask. */
  unrecorded?: boolean;
}

export function defineMethods<const T extends Record<string, MethodSpec>>(methods: T): T {
  return methods;
}

export function defineTools<const T extends Record<string, ToolSpec>>(tools: T): T {
  return tools;
}

export const sessionId = z.string().min(1).max(256);

const deviceTarget = z.object({
  sessionUuid: sessionId.optional().describe("The lease to use; an unseen id leases a device"),
  deviceId: z.string().min(1).optional(),
  platform: platform.optional(),
});
/** The arguments that choose a device. */
export type DeviceTarget = z.infer<typeof deviceTarget>;

/** The input of a tool that runs on one device. */
export function onDevice<Shape extends z.ZodRawShape>(shape: Shape) {
  return z.object({ ...shape, ...deviceTarget.shape });
}

const report = z.enum(["snapshot", "diff"]).optional().describe("Answer with the screen that followed");

/** The input of a device tool that may change the screen. */
export function actionInput<Shape extends z.ZodRawShape>(shape: Shape) {
  return onDevice({ ...shape, report });
}

/** The output of a tool whose input is an `actionInput`. */
export function actionOutput<Shape extends z.ZodRawShape>(shape: Shape) {
  return z.object({
    message: z.string(),
    ...shape,
    outline: z.string().optional().describe("With report snapshot: the screen that followed"),
    diff: z.string().optional().describe("With report diff: what changed"),
    trouble: appTrouble.optional().describe("The app has crashed or does not respond"),
  });
}

/** What each path on a daemon's machine is for, so that a farm can carry its file to or from the caller's. */
export const pathRoles = z.registry<{ role: "input" | "output" | "result" }>();

/** The daemon's working folder is not the caller's, so clients resolve a relative path before they send it. */
const absolutePath = () =>
  z
    .string()
    .refine((path) => path.startsWith("/") && !path.includes("\0"), "must be an absolute path")
    .meta({ format: "path" });

/** An argument that names a place on the caller's machine, which is neither read nor written as a whole. */
export const hostPath = absolutePath();
/** An argument that names a file or folder which the tool reads. */
export const inputPath = absolutePath().register(pathRoles, { role: "input" });
/** An argument that names where the tool writes. The result names what it wrote with a `resultPath`. */
export const outputPath = absolutePath().register(pathRoles, { role: "output" });
/** A field of a result that names a file or folder which the tool wrote. */
export const resultPath = z.string().register(pathRoles, { role: "result" });

/** The arguments and the result field of a list that pages. */
export const pageInput = {
  limit: z.number().int().min(1).max(5000).optional().describe("The most items in one page"),
  cursor: z.string().max(2048).nullish().describe("The nextCursor of the page before"),
};
export const pageOutput = { nextCursor: z.string().optional().describe("Absent on the last page") };
