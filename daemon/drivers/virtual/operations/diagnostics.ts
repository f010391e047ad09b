import type { DiagnosticOperations } from "../../operations/diagnostics.js";
import { crashNotFound } from "../../shared/failures.js";
import type { VirtualDevice } from "../device.js";

export function diagnosticOperations(
  device: VirtualDevice,
): Omit<DiagnosticOperations, "recordVideo" | "streamVideo" | "streamJpeg"> {
  const from = (appId: string | undefined) => (entry: { process?: string }) => !appId || entry.process === appId;
  return {
    async *readLogs({ appId }) {
      yield* device.player.apps.logs.entries.filter(from(appId));
    },
    async *followLogs({ appId }, ctx) {
      // A reset replaces the player, and its log with it.
      while (!ctx.signal.aborted) {
        const { logs } = device.player.apps;
        for await (const entry of logs.follow(ctx.signal)) if (from(appId)(entry)) yield entry;
      }
    },
    listCrashes: async ({ appId, since = 0 }) =>
      device.player.apps.crashes.entries
        .filter(from(appId))
        .filter(({ time }) => time >= since)
        .map(({ frames, ...report }) => report),
    async readCrash(name) {
      const crash = device.player.apps.crashes.entries.find((each) => each.name === name);
      if (!crash) throw crashNotFound(device.deviceId, name);
      const time = new Date(crash.time).toISOString();
      const frames = crash.frames.map((frame) => `\tat ${frame}\n`).join("");
      return `Device: ${device.deviceId} (virtual)\nProcess: ${crash.appId} [${crash.pid}]\nTime: ${time}\nReason: ${crash.summary}\n${frames}`;
    },
    async deleteCrashes({ name, appId }) {
      const { crashes } = device.player.apps;
      return { deleted: crashes.remove((crash) => (!name || crash.name === name) && from(appId)(crash)) };
    },
  };
}
