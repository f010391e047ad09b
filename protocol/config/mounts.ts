import { z } from "zod";

/** Two underscores end the prefix of a mounted tool, so a server's name may not hold them. */
const serverName = z
  .string()
  .max(32)
  .regex(
    /^[A-Za-z0-9]+([_-][A-Za-z0-9]+)*$/,
    "must be letters and digits, with single dashes or underscores between them",
  );

const milliseconds = z
  .number()
  .int()
  .min(1)
  .max(24 * 60 * 60 * 1000);

const mountConfig = z.strictObject({
  type: z.literal("stdio", "only stdio servers can be mounted").optional(),
  command: z
    .string()
    .min(1)
    .describe("The program, by path, or on the daemon's PATH or in Node's folder. No shell reads it or args"),
  args: z.array(z.string()).default([]),
  env: z
    .record(z.string(), z.string())
    .default({})
    .describe("Added to all that it inherits: HOME, USER, LOGNAME, SHELL, TMPDIR, LANG, DEVELOPER_DIR and PATH"),
  cwd: z.string().min(1).optional().describe("Its working folder; handset's home by default"),
  timeoutMs: milliseconds
    .default(120_000)
    .describe("The longest that one call may take, and the deadline of one that sends none"),
  startTimeoutMs: milliseconds.default(60_000).describe("The longest that it may take to start and list its tools"),
  disabled: z.boolean().default(false).describe("Keep the entry, but do not mount it"),
});
export type MountConfig = z.infer<typeof mountConfig>;

export const mountsConfig = z
  .record(serverName, mountConfig)
  .describe("MCP servers whose tools and resources handset offers under the server's name");
