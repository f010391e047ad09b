import { z } from "zod";

const answer = z.object({
  status: z.number().optional().describe("An exit code, or the status of HTTP or gRPC"),
  stdout: z.string().optional(),
  stderr: z.string().optional().describe("Or the words of a gRPC failure"),
  body: z.unknown().optional().describe("JSON: an HTTP body, a list of gRPC replies, or a file's content"),
  picture: z.object({ format: z.literal("png"), width: z.number(), height: z.number() }).optional(),
});
export type Answer = z.infer<typeof answer>;

/** One request at the edge of a driver, and what came back. */
export const exchange = z.object({
  via: z.enum(["adb", "http", "program", "grpc", "file"]),
  request: z.string(),
  input: z.unknown().optional().describe("An HTTP body, a list of gRPC messages, or a program's stdin"),
  answer: answer.optional().describe("Absent when none came, or with sameAs"),
  sameAs: z.number().int().optional().describe("The index of an earlier exchange that has its answer"),
});
export type Exchange = z.infer<typeof exchange>;
