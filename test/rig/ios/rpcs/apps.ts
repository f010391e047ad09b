import { randomUUID } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { gunzipSync } from "node:zlib";
import { bundleInfo, type Simulator } from "../simulator.js";
import { unpack } from "../unpack.js";
import { expectNext, type Rpcs, refusal, simulatorOnly } from "./rpc.js";

const [XCTEST, DYLIB] = [1, 2];

export function requireStopped({ player }: Simulator, bundleId: string, old: boolean) {
  const running = player.apps.running(bundleId);
  const words = old ? `${bundleId} can't be launched as is` : `'${bundleId}' can't be launched as it is already`;
  if (running) throw new Error(`App ${words} running (PID=${running.pid})`);
}

export const appRpcs: Rpcs = {
  list_apps({ suppressProcessState }, { simulator: { player } }) {
    const apps = player.apps.list().map(({ appId, name, type }) => {
      const pid = suppressProcessState ? 0 : (player.apps.running(appId)?.pid ?? 0);
      return { bundleId: appId, name, installType: type, processState: pid ? 2 : 0, processIdentifier: BigInt(pid) };
    });
    return { apps };
  },

  async *launch(requests, { simulator, signal, old, fragile, current, crash, log }) {
    const { bundleId, appArgs, env: given, foregroundIfRunning, waitFor } = await expectNext(requests, "start");
    if (old && simulator.spec.physical && Number.parseInt(simulator.osVersion, 10) >= 17) {
      throw new Error(
        `The best match /DeviceSupport/16.4/DeveloperDiskImage.dmg: 16.4 is not suitable for ${simulator.osVersion}`,
      );
    }
    log(`Original environment: ${JSON.stringify(given)}`);
    const expand = (value) =>
      [...simulator.stored.dylibs].reduce((text, [name, path]) => text.replaceAll(name, path), value);
    const env = Object.fromEntries(Object.entries(given).map(([name, value]) => [name, expand(value)]));
    if (!foregroundIfRunning) requireStopped(simulator, bundleId, old);
    if (!simulator.player.apps.has(bundleId))
      throw new Error(`App ${bundleId} can't be launched as it isn't installed`);
    const stopped = new AbortController();
    const lines = waitFor && simulator.console(bundleId, AbortSignal.any([signal, stopped.signal]));
    yield { debugger: { pid: BigInt(simulator.launch(bundleId, { args: appArgs, env })) } };
    if (!waitFor) return;
    if (fragile) return crash();
    // Before 1.7 the app's exit does not end the call. `stop` does, which since 1.5 ends the app too.
    const stopping = expectNext(requests, "stop").then(() => {
      if (!old) simulator.player.terminate(bundleId);
      stopped.abort();
    });
    stopping.catch(() => {});
    for await (const { isError, text } of lines)
      yield { output: { interface: isError ? 1 : 0, data: Buffer.from(text) } };
    if (!current) await stopping;
  },

  terminate({ bundleId }, { simulator: { player, conditions }, old }) {
    const stopped = !conditions.unstoppable && player.apps.has(bundleId) && player.terminate(bundleId).wasRunning;
    if (!stopped && old) throw new Error("found nothing to terminate");
    return {};
  },

  async *install(requests, { mac, simulator, current }) {
    const destination = await expectNext(requests, "destination");
    const chunks = [];
    const given: { path?: string; nameHint?: string; makeDebuggable?: boolean } = {};
    for await (const { value } of requests) {
      const source = value.case === "payload" ? value.value.source : {};
      if (source.case === "data") chunks.push(source.value);
      else if (source.case === "filePath") given.path = source.value;
      else {
        const isLate = chunks.length > 0 || "path" in given || (!current && "makeDebuggable" in given);
        if (isLate || value.case in given) throw refusal("INVALID_ARGUMENT", `Unexpected ${value.case}`);
        given[value.case] = value.value;
      }
    }
    const { path, nameHint = randomUUID(), makeDebuggable } = given;
    if (path && mac.options.remote) throw new Error(`No file at ${path}`);
    const { stored } = simulator;
    if (destination === DYLIB) {
      const name = path ? basename(path) : nameHint;
      const kept = join(simulator.dataPath, "fbsimulatorcontrol/idb-dylibs", name);
      mkdirSync(dirname(kept), { recursive: true });
      writeFileSync(kept, path ? readFileSync(path) : gunzipSync(Buffer.concat(chunks)));
      stored.dylibs.set(name, kept);
      yield { name };
      return;
    }
    const isFolder = path && statSync(path).isDirectory();
    const bundle = isFolder ? path : await unpack(path ? readFileSync(path) : Buffer.concat(chunks), mac.folder);
    const { CFBundleIdentifier: id, CFBundleName } = bundleInfo(bundle);
    if (destination === XCTEST) {
      const outcomes = join(bundle, "tests.json");
      stored.testBundles.set(id, {
        name: CFBundleName,
        tests: existsSync(outcomes) ? JSON.parse(readFileSync(outcomes, "utf8")) : {},
      });
      yield { name: id };
      return;
    }
    const pid = simulator.player.apps.has(id) && simulator.player.apps.running(id)?.pid;
    if (current && pid === stored.suspendedPid) {
      const words = `Cannot install '${id}' because its existing process (PID ${pid}) is suspended. Resume or terminate the app, then retry.`;
      throw refusal("FAILED_PRECONDITION", words);
    }
    const name = await simulator.install(bundle);
    if (makeDebuggable) stored.debuggable.add(name);
    yield { name };
  },

  uninstall({ bundleId }, { simulator }) {
    simulator.uninstall(bundleId);
    return {};
  },

  open_url({ url }, call) {
    simulatorOnly(call, "FBSimulatorLifecycleCommands");
    if (call.simulator.player.openLink(url) || /^https?:/.test(url)) return {};
    throw new Error(`Failed to open URL ${url} on simulator ${call.simulator.udid}`);
  },
};
