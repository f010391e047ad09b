import { z } from "zod";
import { logLevel } from "./diagnostics.js";

export const webPage = z.object({
  page: z.string().describe("Names the page in later calls, for as long as it is open"),
  title: z.string(),
  url: z.string(),
  appId: z.string().optional(),
  engine: z.enum(["chrome", "webkit"]).describe("Whose inspector protocol it speaks"),
  visible: z.boolean().optional().describe("Absent when the page does not tell"),
});
export type WebPage = z.infer<typeof webPage>;

export const webMessage = z.object({
  page: z.string(),
  time: z.number().describe("Epoch milliseconds"),
  level: logLevel,
  text: z.string(),
  url: z.string().optional().describe("The script or the resource that it is about"),
  line: z.number().optional().describe("From 1"),
  repeats: z.number().optional().describe("How often it came in a row, when more than once"),
});
export type WebMessage = z.infer<typeof webMessage>;

const headers = z.record(z.string(), z.string());

export const webRequest = z.object({
  page: z.string(),
  time: z.number().describe("Epoch milliseconds"),
  method: z.string().optional().describe("Unknown, like the headers, for a request from before handset saw the page"),
  url: z.string(),
  type: z.string().optional().describe("Such as document, script or fetch"),
  status: z.number().optional(),
  error: z.string().optional().describe("Why it did not finish"),
  failed: z.boolean().describe("A status from 400, or an error other than being cancelled"),
  durationMs: z.number().optional(),
  requestHeaders: headers.optional(),
  responseHeaders: headers.optional(),
});
export type WebRequest = z.infer<typeof webRequest>;
