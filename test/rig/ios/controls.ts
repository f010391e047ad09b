import type { LogEntry } from "../../../protocol/models/diagnostics.js";
import type { MotionOption } from "../../../protocol/virtual-app.js";
import { showWebView } from "../web/touchscreen.js";
import type { Mac } from "./mac.js";
import type { Conditions, Fault, MacOptions } from "./options.js";

/** What a test can ask of the Mac. Each is a method of the rig. */
export function controls(mac: Mac) {
  const simulator = (deviceId: string) => mac.simulators.get(deviceId.split("@")[0]);
  return {
    /** The input that reached the app, oldest first. */
    received: (deviceId: string) => simulator(deviceId).player.received.entries,
    /** Every command and rpc whose name begins so, oldest first. */
    calls: (name = "") => mac.calls.filter((call) => call.name.startsWith(name)),
    /** Forgets calls and received input. */
    forget() {
      mac.calls = [];
      for (const { player } of mac.simulators.values()) player.received.clear();
    },
    fault: (fault: Fault) => void mac.faults.unshift(fault),
    clearFaults: () => void mac.faults.splice(0),
    set: (deviceId: string, conditions: Conditions) => simulator(deviceId).change(conditions),
    installCompanion(version: MacOptions["companion"]) {
      mac.companionVersion = version;
    },
    selectDeveloperTools(selected: MacOptions["selected"]) {
      mac.selected = selected;
    },
    setMotion: (deviceId: string, motion: MotionOption) => simulator(deviceId).player.apps.setMotion(motion),
    /** These three are what someone else does, behind the daemon's back. */
    boot: (deviceId: string) => simulator(deviceId).boot(),
    shutDown: (deviceId: string) => simulator(deviceId).shutDown(),
    crashApp: (deviceId: string, appId: string) => simulator(deviceId).player.apps.crash(appId, "Fatal error"),
    companions: () => [...mac.companions],
    simulators: () => [...mac.simulators.keys()],
    inspect(deviceId: string) {
      const { state, player, lastLaunch, readsBroken, held, dataPath, conditions } = simulator(deviceId);
      const { focusedText, rotation, apps } = player;
      const front = { appId: apps.front.appId, screen: apps.front.visit.name };
      return {
        state,
        ...front,
        focusedText,
        rotation,
        clipboard: apps.clipboard,
        lastLaunch,
        readsBroken,
        held: [...held],
        hardwareKeyboard: conditions.hardwareKeyboard,
        dataPath,
      };
    },
    /** What the state and location tools have set. `permissions` are by app, then by name. */
    state(deviceId: string) {
      const { player, counts, recording, encoders, videoScale } = simulator(deviceId);
      const { apps, appearance, textSize, statusBar, media, notifications } = player;
      const decided = apps.list().map(({ appId }) => [appId, Object.fromEntries(apps.get(appId).permissions)]);
      const lists = {
        media: media.entries,
        notifications: notifications.entries,
        permissions: Object.fromEntries(decided),
      };
      return {
        location: apps.location,
        appearance,
        textSize,
        statusBar,
        ...lists,
        ...counts,
        recording,
        encoders,
        videoScale,
      };
    },
    globalDefault: (deviceId: string, key: string) =>
      simulator(deviceId).defaults.get(simulator(deviceId).defaultsPath("-g"), key),
    setGlobalDefault: (deviceId: string, key: string, value) => simulator(deviceId).setDefault("-g", key, value),
    /** Adds to the unified log. `process` is an app's id, or any other name for a process of the system. */
    log(deviceId: string, ...entries: Partial<LogEntry>[]) {
      for (const entry of entries)
        simulator(deviceId).log.add({ time: Date.now(), level: "info", message: "", ...entry });
    },
    /** When each frame of live video left the companion, in epoch milliseconds with a fraction. */
    framesSent: (deviceId: string) => simulator(deviceId).framesSent.entries,
    /** Sends the input and the point queries to the web view on that socket, in place of the app. */
    showWebView: (deviceId: string, socketPath: string) => showWebView(simulator(deviceId).player, socketPath),
    /** Where the Mac's crash reports are. */
    reportsFolder: () => mac.reports.folder,
    dataContainer: (deviceId: string, appId: string) => simulator(deviceId).containers(appId).data,
  };
}
