import { spawn } from "node-pty";
import { expect, onTestFinished } from "vitest";
import { binPath } from "../../../host/installation/package.js";
import { startDaemon } from "../../rig/daemon.js";
import { startIosRig } from "../../rig/ios/index.js";
import { IOS } from "../../rig/targets.js";

export const appId = "dev.handset.sample";

/** A tool's result, which must be a success. */
export async function must(on, name: string, args = {}) {
  const result = await on.tool(name, args);
  expect(result).toMatchObject({ success: true });
  return result;
}

/** The code and sentence of a call that must not succeed, whether it is refused or fails. */
export function failure(call: Promise<{ success: boolean }>) {
  return call.then(
    (result) => (result.success ? expect.unreachable(`It succeeded: ${JSON.stringify(result)}`) : result),
    ({ code, message }) => ({ code, error: message }),
  );
}

/** The CLI, aimed at the device. It is ended with the test. */
export function cli(on, args: string[], options = {}) {
  const child = on.daemon.cli(args.toSpliced(1, 0, "--device", on.deviceId), options);
  onTestFinished(() => void child.kill("SIGKILL"));
  return child;
}

/** What the CLI prints, when it must succeed. */
export async function handset(on, ...args: string[]) {
  const { exitCode, stdout, stderr } = await cli(on, args);
  expect(exitCode, stderr).toBe(0);
  return stdout;
}

/** A function that gives all that a stream has said so far. */
export function heard(stream) {
  let text = "";
  stream.on("data", (chunk) => {
    text += chunk;
  });
  return () => text;
}

/** The CLI on a pseudo-terminal. */
export function onTerminal(on, args: string[], size = { cols: 100, rows: 30 }) {
  const { folder: cwd, env } = on.daemon;
  const words = [binPath(), ...args.toSpliced(1, 0, "--device", on.deviceId)];
  const terminal = spawn(process.execPath, words, { ...size, cwd, env });
  let [shown, running] = ["", true];
  terminal.onData((text) => {
    shown += text;
  });
  const exited = new Promise((resolve) => terminal.onExit(({ exitCode }) => resolve(exitCode))).finally(() => {
    running = false;
  });
  onTestFinished(() => void (running && terminal.kill("SIGKILL")));
  return { terminal, exited, shown: () => shown };
}

/** Leases the device until the test ends. */
export async function lease(on, sessionId: string) {
  await on.daemon.call("daemon/acquireSession", { sessionId, deviceId: on.deviceId });
  const release = async () => void (await on.daemon.call("daemon/releaseSession", { sessionId }));
  onTestFinished(release);
  return release;
}

/** The events of a topic from now until the test ends, and the connection that they come on. */
export async function listen(on, topic: string) {
  const wire = await on.daemon.connect();
  onTestFinished(() => wire.close());
  await wire.call("daemon/subscribe", { topics: [topic] });
  return { wire, events: () => wire.notifications.map(({ params }) => params) };
}

/** Every item of a list, fetched a few at a time. */
export async function everyPage(on, name: string, field: string, args) {
  const items = [];
  let cursor: string | undefined;
  do {
    const page = await must(on, name, { ...args, cursor });
    expect(page[field].length).toBeLessThanOrEqual(args.limit);
    items.push(...page[field]);
    cursor = page.nextCursor;
  } while (cursor);
  return items;
}

/** What the device itself holds, behind the driver's back. */
export function stateOf({ daemon, rig, deviceId }) {
  return rig ? rig.state(deviceId) : daemon.call("virtual/state", { deviceId });
}

/** Crashes the sample app, with "Fatal error". */
export async function crash({ daemon, rig, deviceId, platform }) {
  const reason = "Fatal error";
  if (!rig) await daemon.call("virtual/inject", { deviceId, fault: { type: "crash", appId, reason } });
  else if (platform === "ios") await rig.crashApp(deviceId, appId);
  else await rig.play(deviceId, "apps.crash", appId, reason);
}

/** A simulator of another Mac: a companion on loopback, with no simctl and no files in common. */
export const REMOTE_IOS = {
  ...IOS,
  name: "a remote companion",
  async start() {
    const rig = await startIosRig({ remote: true });
    const ios = { companions: [{ name: "mini", address: (await rig.serve(rig.deviceId)).address }] };
    const daemon = await startDaemon({ config: { programs: { xcrun: "/nonexistent/xcrun" }, ios } });
    await daemon.call("daemon/refreshDevices");
    return { daemon, rig, deviceId: `${rig.deviceId}@mini`, stop: () => daemon.stop().finally(() => rig.stop()) };
  },
};
