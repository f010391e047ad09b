import { z } from "zod";
import { defineMethods } from "../define.js";
import { exchange } from "../models/transcript.js";

const input = z.object({ sessionId: z.string().describe("A session that holds a device") });

export const transcriptMethods = defineMethods({
  "daemon/startTranscript": {
    description:
      "For `selftest --record`: meets a leased device afresh, and keeps what it and its tools answer. " +
      "What the lease had changed on it is put back first.",
    input,
    output: z.object({}),
    timeoutMs: 240_000,
  },
  "daemon/finishTranscript": {
    description: "Ends a transcript and gives it, cut down to the selftest's apps and with known names replaced.",
    input,
    output: z.object({ exchanges: z.array(exchange) }),
  },
});
