import { z } from "zod";

export const backupsConfig = z.strictObject({
  folder: z
    .string()
    .refine((path) => path.startsWith("/"), "must be an absolute path")
    .optional()
    .describe("A folder that exists, for this daemon's iPhone backups; `backups` in the home folder by default"),
  maxConcurrent: z.number().int().min(1).max(64).default(2).describe("How many phones are backed up at once"),
  keep: z
    .number()
    .int()
    .min(1)
    .max(100)
    .default(1)
    .describe("Good backups kept of each phone; a new one replaces the oldest"),
  stallSeconds: z
    .number()
    .positive()
    .max(86_400)
    .default(1800)
    .describe("A backup fails when the phone is silent this long"),
});
