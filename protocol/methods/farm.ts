import { z } from "zod";
import { defineMethods } from "../define.js";
import { poolStats } from "./sessions.js";

const problem = z.string().optional().describe("What is wrong, and the cure");

export const farmWorker = z.object({
  name: z.string(),
  state: z
    .enum(["online", "away", "refused", "incompatible"])
    .describe("refused is a second worker of one name; incompatible speaks another version of the farm's protocol"),
  version: z.string().describe("Of handset"),
  machine: z.string().describe("Its host name"),
  silentMs: z.number().describe("Since it was last heard"),
  roundTripMs: z.number().optional(),
  devices: poolStats.optional(),
  users: z.array(z.string()).optional().describe("Those connected to it"),
  problem,
});
export type FarmWorker = z.infer<typeof farmWorker>;

export const farmMethods = defineMethods({
  "farm/status": {
    description: "This machine's part in a farm, and each worker that it has heard.",
    input: z.object({}),
    output: z.object({
      enabled: z.boolean().describe("False when config.json has no farm"),
      worker: z.string().optional(),
      user: z.string().optional(),
      servers: z.array(z.string()),
      config: z.record(z.string(), z.unknown()).optional().describe("The farm in config.json when the daemon started"),
      connectedTo: z.string().optional(),
      problem,
      workers: z.array(farmWorker),
    }),
  },
});
