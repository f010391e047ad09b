import { HandsetError } from "../../protocol/errors.js";
import type { transcriptMethods } from "../../protocol/methods/transcripts.js";
import type { Core } from "../calls/core.js";
import type { Transcript } from "../drivers/transcript/transcript.js";
import type { Access } from "../pool/leases/held-device.js";
import type { Tenancy } from "../pool/leases/tenancy.js";
import type { MethodHandlers } from "../server/handler.js";

const ACCESS: Access = { name: "a transcript", effect: "changes", needs: [] };

export function createTranscriptMethods({ pool }: Core): MethodHandlers<typeof transcriptMethods> {
  const transcripts = new WeakMap<Tenancy, Transcript>();
  /** Unlike a tool's call, these never lease a device for a session that has none. */
  const leaseOf = (sessionId: string) => ({ sessionUuid: pool.sessionInfo(sessionId).sessionId });
  return {
    "daemon/startTranscript": ({ sessionId }, { ctx }) =>
      pool.use(leaseOf(sessionId), ACCESS, ctx, async ({ info, tenancy }, ctx) => {
        transcripts.get(tenancy)?.discard();
        const transcript = await pool.devices.choose({ deviceId: info.deviceId }).transcribe(ctx);
        transcripts.set(tenancy, transcript);
        tenancy.defer(async () => transcript.discard());
        return {};
      }),
    "daemon/finishTranscript": ({ sessionId }, { ctx }) =>
      pool.use(leaseOf(sessionId), ACCESS, ctx, async ({ tenancy }) => {
        const transcript = transcripts.get(tenancy);
        transcripts.delete(tenancy);
        if (transcript) return { exchanges: await transcript.finish() };
        throw new HandsetError("invalid_params", "This session has no transcript. Call daemon/startTranscript first.");
      }),
  };
}
