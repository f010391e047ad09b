import { z } from "zod";
import { androidConfig } from "./android.js";
import { backupsConfig } from "./backups.js";
import { farmConfig } from "./farm.js";
import { iosConfig } from "./ios.js";
import { mountsConfig } from "./mounts.js";
import { poolConfig } from "./pool.js";

const program = (name: string) => z.string().min(1).optional().describe(`The path of ${name}`);

/** `config.json` in the home folder. Every key has a default. */
export const config = z.strictObject({
  $schema: z.string().optional(),
  programs: z
    .strictObject({
      xcrun: program("xcrun"),
      idb_companion: program("idb_companion"),
      idevicepair: program("idevicepair"),
      idevicebackup2: program("idevicebackup2"),
      adb: program("adb"),
      emulator: program("Android's emulator"),
      ffmpeg: program("ffmpeg"),
      axe: program("k-kohey/axe, which renders SwiftUI previews"),
    })
    .prefault({})
    .describe("Where the device tools are, when not on PATH or in their usual places"),
  android: androidConfig.prefault({}),
  ios: iosConfig.prefault({}),
  pool: poolConfig.prefault({}),
  farm: farmConfig.optional().describe("Joins this machine to others over NATS"),
  mcpServers: mountsConfig.prefault({}),
  tools: z
    .strictObject({
      disabled: z.array(z.string()).default([]).describe("Tools that are hidden and refused, ours or mounted"),
    })
    .prefault({}),
  artifacts: z
    .strictObject({
      maxMegabytes: z.number().positive().default(2048).describe("The oldest artifacts go when all exceed this"),
      maxAgeDays: z.number().positive().default(7).describe("Older artifacts are deleted"),
    })
    .prefault({}),
  backups: backupsConfig.prefault({}),
  logLevel: z.enum(["debug", "info", "warn", "error"]).default("info").describe("The least that the daemon logs"),
});

export type Config = z.infer<typeof config>;
