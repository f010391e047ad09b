import { z } from "zod";
import type { Context } from "../../../runtime/context.js";
import { parseAnswer } from "./client.js";
import { NoAnswer, type RunnerHttp } from "./http.js";

const status = z.object({
  os: z.object({ version: z.string() }),
  ios: z.object({ simulatorVersion: z.string().optional() }).optional(),
  build: z.object({ upgradedAt: z.string().optional() }).optional(),
});

/** A runner answers this even while it is busy. A kept connection may just have closed, so it is asked twice. */
export async function askStatus(http: RunnerHttp, ctx: Context): Promise<z.infer<typeof status>> {
  const ask = () => http.send("GET", "/status", undefined, ctx);
  const answer = await ask().catch((error: unknown) => (error instanceof NoAnswer ? ask() : Promise.reject(error)));
  return parseAnswer(status, answer, "/status");
}
