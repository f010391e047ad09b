import { z } from "zod";

/** A name that goes to xcodebuild or Gradle as an argument, where a leading dash would make it an option. */
export const buildName = z
  .string()
  .min(1, { error: "must not be empty", abort: true })
  .max(512)
  .regex(/^[^-\p{Cc}]\P{Cc}*$/u, "must not begin with a dash or hold a control character");

export const gradleModule = z
  .string()
  .max(256)
  .regex(/^:?\w[\w.-]*(:\w[\w.-]*)*$/, "must be a Gradle module, such as app or :apps:shop");

export const gradleVariant = z
  .string()
  .max(128)
  .regex(/^[A-Za-z]\w*$/, "must be a build variant, such as debug or freeRelease");

export const buildDiagnostic = z.object({
  file: z.string().optional().describe("Absolute where it could be found. Absent when no file is at fault"),
  line: z.number().optional().describe("Absent when unknown, as the column may be. The CLI then prints 1"),
  column: z.number().optional(),
  severity: z.enum(["error", "warning"]),
  message: z
    .string()
    .describe(
      "With a failed script phase's last eight lines, what an XCTest printed after it failed, or a Swift Testing issue's ↳ lines",
    ),
  test: z.string().optional().describe("The test that failed"),
});
export type BuildDiagnostic = z.infer<typeof buildDiagnostic>;

export const buildProject = z.object({
  kind: z.enum(["workspace", "project", "package", "gradle"]),
  path: z.string(),
  scheme: z.string().optional(),
  configuration: z.string().optional(),
  module: z.string().optional(),
  variant: z.string().optional(),
});
export type BuildProject = z.infer<typeof buildProject>;

export const buildCommand = z.object({
  cwd: z.string(),
  program: z.string(),
  args: z.array(z.string()),
  env: z.record(z.string(), z.string()).optional().describe("What handset sets for this command"),
});
export type BuildCommand = z.infer<typeof buildCommand>;

export const buildProduct = z.object({ path: z.string(), appId: z.string() });
export type BuildProduct = z.infer<typeof buildProduct>;

export const testCounts = z.object({ total: z.number(), passed: z.number(), failed: z.number(), skipped: z.number() });
export type TestCounts = z.infer<typeof testCounts>;

export const buildReport = z.object({
  message: z.string(),
  project: buildProject,
  deviceId: z.string().optional(),
  commands: z.array(buildCommand).optional().describe("With dryRun: what would run"),
  sources: z
    .object({ root: z.string(), ignore: z.array(z.string()) })
    .optional()
    .describe("With dryRun: the folder to watch for edits, and the configured paths in it to leave out"),
  diagnostics: z
    .array(buildDiagnostic)
    .describe("The first 100 warnings, then the first 100 errors, each once. The counts include the rest"),
  errorCount: z.number(),
  warningCount: z.number(),
  product: buildProduct
    .optional()
    .describe(
      "The built app, from Xcode's build settings or Gradle's output-metadata.json (Android plugin 4.1 and later)",
    ),
  tests: testCounts.optional().describe("A test whose assumption does not hold counts as skipped"),
  logPath: z.string().optional().describe("The whole output, up to 512 MiB, kept among the artifacts"),
  durationMs: z.number(),
});
export type BuildReport = z.infer<typeof buildReport>;
