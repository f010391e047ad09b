import { z } from "zod";
import { actionInput, actionOutput, defineTools, onDevice } from "../define.js";
import { MAX_TIMEOUT_MS } from "../envelope.js";
import { logLevel } from "../models/diagnostics.js";
import { webMessage, webPage, webRequest } from "../models/web.js";

const page = z.string().min(1).max(64).describe("From webPages");

const recordsInput = {
  page: page.optional().describe("From webPages; every page by default"),
  text: z.string().max(1024).optional().describe("Only those that contain this, in any letter case"),
  tail: z.number().int().min(1).max(1000).default(100).describe("Only the newest, this many"),
};
const recordsOutput = {
  omitted: z.number().describe("Older ones that matched and are beyond tail"),
  dropped: z.number().describe("Older ones that are not kept any more"),
  warnings: z.array(z.string()).optional().describe("Pages that could not be asked"),
};

export const webTools = defineTools({
  webPages: {
    group: "web",
    description: "Lists the pages of the device's inspectable web views.",
    effect: "reads",
    needs: ["listWebPages"],
    concurrent: true,
    input: onDevice({}),
    output: z.object({ pages: z.array(webPage) }),
  },
  webEval: {
    group: "web",
    description: "Evaluates JavaScript in a web page, and waits for a promise. What it gives is the page's own data.",
    effect: "changes",
    needs: ["evaluateInWebPage"],
    timeoutMs: 90_000,
    input: actionInput({
      expression: z.string().min(1).max(1_000_000),
      page: page.optional().describe("From webPages; by default the one that is visible"),
      wait: z.number().int().min(1).max(60_000).default(5000).describe("Milliseconds to wait for its value"),
    }),
    output: actionOutput({
      page: z.string(),
      type: z.string().describe("As typeof gives it"),
      value: z.unknown().optional().describe("As JSON"),
      description: z.string().optional().describe("In place of a value that JSON cannot hold"),
    }),
  },
  webConsole: {
    group: "web",
    description: "The console messages and uncaught errors of web pages, oldest first.",
    effect: "reads",
    needs: ["readWebActivity"],
    concurrent: true,
    input: onDevice({
      ...recordsInput,
      level: logLevel.optional().describe("The least severe level"),
      unmasked: z.boolean().optional().describe("Show the passwords that were typed"),
    }),
    output: z.object({ messages: z.array(webMessage), ...recordsOutput }),
  },
  webNetwork: {
    group: "web",
    description: "The requests of web pages, oldest first.",
    effect: "reads",
    needs: ["readWebActivity"],
    concurrent: true,
    input: onDevice({
      ...recordsInput,
      failed: z.boolean().optional().describe("Only those that failed"),
      headers: z.boolean().optional().describe("With their headers; cookies and authorization are masked"),
      unmasked: z.boolean().optional().describe("With their headers, and nothing masked"),
    }),
    output: z.object({ requests: z.array(webRequest), ...recordsOutput }),
  },
  webConnect: {
    group: "developer",
    description:
      "Connects to a page's inspector until cancelled. The first progress item has the connectionId for webSend, " +
      "and each later one a message of the page's.",
    effect: "changes",
    needs: ["connectWebPage"],
    concurrent: true,
    timeoutMs: MAX_TIMEOUT_MS,
    input: onDevice({ page }),
    output: z.object({ message: z.string() }),
  },
  webSend: {
    group: "developer",
    description: "Sends messages of the inspector's protocol on a connection of webConnect's.",
    effect: "changes",
    needs: ["connectWebPage"],
    concurrent: true,
    unrecorded: true,
    input: onDevice({ connectionId: z.string().min(1).max(64), messages: z.array(z.string()).min(1).max(1000) }),
    output: z.object({}),
  },
});
