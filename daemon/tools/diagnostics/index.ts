import { counted } from "../../../host/words.js";
import { HandsetError } from "../../../protocol/errors.js";
import type { CrashReport } from "../../../protocol/models/diagnostics.js";
import type { diagnosticTools } from "../../../protocol/tools/diagnostics.js";
import { attended } from "../../calls/attended.js";
import type { Core, Feature } from "../../calls/core.js";
import { DEFAULT_PAGE_SIZE, newestFirst, pageOf } from "../../calls/paging.js";
import { entryMatcher } from "../../streams/log-filter.js";
import { Recordings } from "../../streams/recordings.js";
import { logPage, logTail, readPosition } from "./log-pages.js";

const crashKey = ({ time, name }: CrashReport) => newestFirst(time, name);

export function createDiagnosticTools(core: Core): Feature<typeof diagnosticTools> {
  const recordings = new Recordings(core);
  return {
    tools: {
      async readLogs({ appId, level, since, until, text, tail, limit, cursor }, call) {
        if (since !== undefined && until !== undefined && since > until) {
          throw new HandsetError("invalid_params", "since is later than until. Swap them.");
        }
        if (tail !== undefined && (cursor || limit !== undefined)) {
          throw new HandsetError("invalid_params", "tail gives one page. Leave out limit and cursor, or tail.");
        }
        const after = readPosition(cursor);
        const matches = entryMatcher({ level, since, until, text });
        return attended(call, async (ctx) => {
          const warnings: string[] = [];
          const filter = {
            appId,
            level,
            since: after?.time ?? since,
            until,
            onGap: (gap: string) => warnings.push(gap),
          };
          async function* log() {
            for await (const entry of call.device.readLogs(filter, ctx)) {
              if (matches(entry)) yield entry;
            }
          }
          const page = tail
            ? { entries: await logTail(log(), tail) }
            : await logPage(log(), limit ?? DEFAULT_PAGE_SIZE, after);
          return warnings.length > 0 ? { ...page, warnings } : page;
        });
      },

      async listCrashes({ appId, since, ...page }, { device, ctx }) {
        const crashes = (await device.listCrashes({ appId, since }, ctx)).filter(({ time }) => time >= (since ?? 0));
        const { items, nextCursor } = pageOf("listCrashes", crashes, crashKey, page);
        return { crashes: items, nextCursor };
      },

      async readCrash({ name: given, appId }, { device, info, ctx }) {
        const newest = async () =>
          pageOf("listCrashes", await device.listCrashes({ appId }, ctx), crashKey, {}).items[0];
        const name = given ?? (await newest())?.name;
        if (name === undefined) {
          throw new HandsetError("file_not_found", `${info.name} has no crash report${appId ? ` of ${appId}` : ""}.`);
        }
        return { name, report: await device.readCrash(name, ctx) };
      },

      async deleteCrashes({ name, appId }, { device, info, ctx }) {
        const { deleted } = await device.deleteCrashes({ name, appId }, ctx);
        if (name !== undefined && deleted === 0) {
          const message = `${info.name} has no crash report named ${name}. List them for their names.`;
          throw new HandsetError("file_not_found", message);
        }
        return { message: `Deleted ${counted(deleted, "crash report")}`, deleted };
      },

      videoRecording: (request, call) =>
        recordings.handle("video", request, call, (path) => call.device.recordVideo({ path }, call.ctx)),

      recordInstruments: ({ template, appId, ...request }, call) =>
        recordings.handle("instruments", request, call, (path) =>
          call.device.recordInstruments({ template, appId, path }, call.ctx),
        ),

      async listRecordings(args) {
        const found = recordings.history.entries.filter((info) =>
          (["recordingId", "deviceId", "sessionId"] as const).every((key) => (args[key] ?? info[key]) === info[key]),
        );
        const page = pageOf("listRecordings", found, (info) => newestFirst(info.startedAt, info.recordingId), args);
        return { recordings: page.items, nextCursor: page.nextCursor };
      },
    },
  };
}
