import { z } from "zod";

const adbServer = z.strictObject({
  name: z
    .string()
    .regex(/^[a-z0-9][\w.-]{0,62}$/i, "must be a short name of letters, digits, dots and dashes, such as lab")
    .describe("Ends the id of each of its devices, as in emulator-5554@lab"),
  host: z.string().min(1).default("127.0.0.1").describe("adb does not authenticate: prefer an SSH tunnel on loopback"),
  port: z.number().int().min(1).max(65535),
});

const distinct = (values: string[]) => new Set(values).size === values.length;

export const androidConfig = z.strictObject({
  enabled: z.boolean().default(true).describe("False leaves Android devices alone, even when their tools are found"),
  fastPath: z
    .strictObject({
      emulators: z.boolean().default(true),
      phones: z.boolean().default(false).describe("While the server runs, the phone's network can see and drive it"),
      startSeconds: z.number().positive().max(600).default(30).describe("How long each of two starts may take"),
      idleSeconds: z.number().positive().max(86_400).default(120).describe("An unused server is stopped after this"),
    })
    .prefault({})
    .describe("Where to read and drive the screen through the on-device server, and not with `uiautomator dump`"),
  emulatorArgs: z.array(z.string()).default([]).describe("Added when handset boots an AVD, such as -no-window"),
  servers: z
    .array(adbServer)
    .refine((servers) => distinct(servers.map(({ name }) => name)), "must each have a name of their own")
    .refine((servers) => distinct(servers.map(({ host, port }) => `${host}:${port}`)), "must not list a server twice")
    .default([])
    .describe("Further adb servers whose devices join the pool"),
});

export type AndroidConfig = z.infer<typeof androidConfig>;
