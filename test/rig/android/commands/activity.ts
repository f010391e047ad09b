import { instrument, SERVER_APP } from "../on-device-server.js";
import { type DeviceCommand, optionIn } from "../shims.js";

/** Before this, `am start` exits 0 whatever happened. */
const START_FAILS_API = 36;

const stopped = new WeakSet<object>();

export const activityCommands: Record<string, DeviceCommand> = {
  // With -W its errors go to stdout.
  async "am start"(args, { device, out }) {
    const [component, url] = [optionIn(args, "-n"), optionIn(args, "-d")];
    const intent = `Intent { act=${optionIn(args, "-a")} ${url ? `dat=${url}` : `cmp=${component}`} }`;
    out(`Starting: ${intent}\n`);
    const fail = (words: string) => {
      out(words);
      return device.apiLevel < START_FAILS_API ? 0 : 1;
    };
    const appId = component?.split("/")[0];
    if (appId && !device.player.apps.has(appId))
      return fail(`Error type 3\nError: Activity class {${component}} does not exist.\n`);
    if (appId && args.includes("-S")) device.player.apps.terminate(appId);
    if (appId && device.player.apps.running(appId)) {
      out("Warning: Activity not started, its current task has been brought to the front\n");
    }
    device.loadPreferences();
    if (appId) device.player.launch(appId);
    else if (args.includes("android.settings.FINGERPRINT_ENROLL")) device.fingerprint.openWizard();
    else if (!device.player.openLink(url ?? `action:${optionIn(args, "-a")}`))
      return fail(`Error: Activity not started, unable to resolve ${intent}\n`);
    if (device.setup.latencies && args.includes("-W")) await device.untilStill("window");
    out(`Status: ok\nActivity: ${device.player.apps.front.appId}/.MainActivity\nTotalTime: 312\nComplete\n`);
  },

  "am force-stop"([appId], { device }) {
    if (appId === SERVER_APP) device.stopServer();
    else if (device.player.apps.has(appId)) device.player.terminate(appId);
  },

  // It says nothing of a process that it spares: one in front, or one that has only just left and is still stopping.
  "am kill"([appId], { device: { player, faults } }) {
    const process = player.apps.running(appId);
    if (!process || process === player.apps.front || faults.foregroundServices?.includes(appId)) return;
    if (stopped.has(process)) player.kill(appId);
    stopped.add(process);
  },

  "am start-activity": (args, io) => activityCommands["am start"](args, io),

  "am instrument": instrument,

  pidof([appId], { device, out }) {
    const running = device.player.apps.running(appId);
    if (!running) return 1;
    out(`${running.pid}\n`);
  },
};
