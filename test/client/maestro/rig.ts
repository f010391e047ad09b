import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, beforeAll } from "vitest";
import { connect } from "../../../client/library/index.js";
import { FlowReader } from "../../../client/maestro/read/reader.js";
import { runFlow } from "../../../client/maestro/run/interpreter.js";
import { type DaemonOptions, startDaemon } from "../../rig/daemon.js";

export const APP_ID = "dev.handset.sample";

/** Flows spell `${…}` as `%{…}` here, which a template leaves alone. */
export const flowOf = (commands: string, header = "") =>
  `appId: ${APP_ID}\n${header}---\n${commands.trimStart()}\n`.replaceAll("%{", "${");

export function writeFiles(folder: string, files: Record<string, string | Buffer>): string {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export const SIGN_IN = `
- launchApp
- tapOn: { id: email }
- inputText: ada@example.com
- tapOn: Password
- inputText: handset
- pressKey: enter
- assertVisible: Signed in as .*`;

/** A daemon for a file's tests, and `play`, which runs a flow through its socket without Maestro's long waits. */
export function useFlows(options: DaemonOptions = {}) {
  let runs = 0;
  const rig = {
    daemon: undefined,
    client: undefined,
    async play(flow: string, { files = {}, platform = "android", before, trace, ...how } = {}) {
      const { daemon, client } = rig;
      const folder = writeFiles(join(daemon.folder, `flow-${++runs}`), { ...files, "flow.yaml": flow });
      const read = await new FlowReader().read(join(folder, "flow.yaml"));
      return client.withLease({ platform, trace }, async (lease) => {
        const { deviceId, sessionId } = lease;
        await daemon.call("virtual/reset", { deviceId });
        await daemon.call("virtual/setMotion", { deviceId });
        await before?.(deviceId);
        await daemon.call("virtual/received", { deviceId, clear: true });
        const settings = { signal: lease.signal, outputFolder: folder, lookup: { required: 300, optional: 0 }, ...how };
        const result = await runFlow(read, client, lease, settings);
        const { inputs, operations } = await daemon.call("virtual/received", { deviceId });
        const of = (...types: string[]) => inputs.filter(({ type }) => types.includes(type));
        const warnings = result.warnings.map((warning) => warning.replace(/^\S*flow-\d+\//, ""));
        const state = await daemon.call("virtual/state", { deviceId });
        const typed = of("text").map(({ value }) => value);
        return { ...result, message: result.error?.message, warnings, of, typed, operations, state, folder, sessionId };
      });
    },
  };
  beforeAll(async () => {
    rig.daemon = await startDaemon({ virtual: 2, ...options });
    rig.client = await connect({ socketPath: rig.daemon.socketPath, env: rig.daemon.env });
  });
  afterAll(async () => {
    await rig.client.close();
    await rig.daemon.stop();
  });
  return rig;
}
