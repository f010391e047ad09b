// A Mac with iPhones that play the app model, all in the test's own process.
import { once } from "node:events";
import { createServer } from "node:net";
import { join } from "node:path";
import { onMessage } from "../ios/channel.js";
import { installTools } from "../ios/index.js";
import { Exit, Invocation } from "../ios/invocation.js";
import { addDiagnostics } from "../iphone/diagnostics.js";
import { makeIphoneRig } from "../iphone/index.js";
import { devicectl } from "./devicectl.js";
import { makePlayer } from "./index.js";
import { WdaDouble } from "./runner.js";
import { buildFailure, type Destination, testFailure, xcodebuild } from "./xcodebuild.js";

export const TEAM = "A1B2C3D4E5";

/** As on a phone that is ready. */
const READY = {
  developerMode: true,
  trusted: true,
  uiAutomation: true,
  unlocked: Promise.resolve(),
  usbReachesLoopback: true,
};

function destinationOf(mac, phone): Destination {
  const { udid, name, conditions, ports } = phone;
  const requireDeveloperMode = () => {
    const why = `error:Developer Mode disabled To use ${name} for development, enable Developer Mode in Settings → Privacy & Security.`;
    if (conditions.developerMode) return;
    throw new Exit(
      70,
      `xcodebuild: error: Timed out waiting for all destinations matching the provided destination specifier to become available\n\t\t{ platform:iOS, arch:arm64, id:${udid}, name:${name}, ${why} }\n`,
    );
  };
  return {
    udid,
    isPhone: true,
    sign(team) {
      requireDeveloperMode();
      if (mac.buildErrors.length > 0) throw buildFailure(...mac.buildErrors);
      if (team !== TEAM)
        throw buildFailure(
          "No profiles for 'dev.handset.wda.xctrunner' were found",
          `No Account for Team "${team}". Add a new account in Accounts settings`,
        );
      return [...mac.registered.add(udid)];
    },
    async run(process, listening, profile) {
      requireDeveloperMode();
      if (!profile.includes(udid)) throw testFailure("A valid provisioning profile for this executable was not found.");
      if (!conditions.trusted) {
        throw testFailure(
          "Unable to launch dev.handset.wda.xctrunner because it has an invalid code signature, inadequate entitlements or its profile has not been explicitly trusted by the user.",
        );
      }
      if (conditions.unlocked !== READY.unlocked)
        process.stderr(`Error Domain=com.apple.dt.deviceprep Code=-3 "Unlock ${name} to Continue"\n`);
      await conditions.unlocked;
      if (!conditions.uiAutomation)
        throw testFailure(
          "The test runner failed to initialize for UI testing. (Underlying Error: Timed out while enabling automation mode.)",
        );
      // Launching the runner's app ends the one that runs.
      phone.crashRunner?.();
      const { env } = process;
      const wda = new WdaDouble(phone.player, { osVersion: phone.values.ProductVersion, env });
      const crash = new AbortController();
      const isReached = !env.USE_IP || (phone.transport === "USB" && conditions.usbReachesLoopback);
      if (isReached) ports[env.USE_PORT] = { serve: (socket) => wda.serve(socket) };
      ports[env.MJPEG_SERVER_PORT] = { serve: (socket) => wda.serveMjpeg(socket) };
      Object.assign(phone, { wda, crashRunner: () => crash.abort(), print: (line) => process.stdout(`${line}\n`) });
      listening(Number(env.USE_PORT));
      const crashed = once(crash.signal, "abort");
      // A stuck one outlives its xcodebuild.
      await Promise.race([process.gone.then(() => wda.isStuck && crashed), wda.shutDown, crashed]);
      if (phone.wda === wda) {
        for (const port of [env.USE_PORT, env.MJPEG_SERVER_PORT]) delete ports[port];
        phone.wda = undefined;
      }
      await wda.stop();
      if (crash.signal.aborted) throw testFailure("Lost connection to the test runner.");
    },
  };
}

/** One phone is attached. `phone.wda` is its runner, while one runs. Pass `env` and `config` to `startDaemon`. */
export async function startPhoneRig({ app = undefined, webDriverAgent = {}, ...first } = {}) {
  const base = makeIphoneRig();
  const { usbmuxd, folder } = base;
  const phones = [];
  const mac = { xcode: "26.4", buildErrors: [], registered: new Set(), calls: [], identities: 1 };

  function run(process: Invocation) {
    const [tool, ...args] = process.args;
    if (process.program === "security") return `     ${mac.identities} valid identities found\n`;
    if (tool === "simctl") return '{"devices":{},"runtimes":[],"devicetypes":[]}';
    if (tool === "devicectl") return devicectl(phones, args);
    if (args.join() === "-version") return `Xcode ${mac.xcode}\nBuild version 17E192\n`;
    mac.calls.push({ action: args[0], args, env: process.env, pid: process.pid });
    return xcodebuild(
      phones.map((phone) => destinationOf(mac, phone)),
      process,
      args,
    );
  }

  const server = createServer((socket) => {
    socket.on("error", () => {});
    onMessage(socket, async (message) => {
      const process = new Invocation(socket, message);
      try {
        process.stdout((await run(process)) ?? "");
        process.exit(0);
      } catch (error) {
        process.stderr(error instanceof Exit ? error.message : error.stack);
        process.exit(error.status ?? 70);
      }
    });
  });
  const [bin, socketPath] = [join(folder, "bin"), join(folder, "mac.sock")];
  installTools(bin, socketPath, ["xcrun", "security"]);
  await Promise.all([once(server.listen(socketPath), "listening"), usbmuxd.start()]);

  async function attach({ transport = "USB", conditions = {}, ...more } = {}) {
    const phone = {
      ...base.phone(more),
      transport,
      player: await makePlayer(app),
      conditions: { ...READY, ...conditions },
    };
    const diagnostics = addDiagnostics(phone.lockdownd);
    phone.player.apps.logs.listen(({ tag, pid, message }) => diagnostics.log(`${tag}[${pid}]`, "Notice", message));
    phones.push(phone);
    return Object.assign(phone, { diagnostics, link: usbmuxd.attach(phone, transport) });
  }
  const phone = await attach(first);

  return {
    folder,
    mac,
    usbmuxd,
    attach,
    phone,
    player: phone.player,
    deviceId: phone.udid,
    env: base.env,
    config: {
      ios: { webDriverAgent: { team: TEAM, ...webDriverAgent } },
      programs: { ...base.config.programs, xcrun: join(bin, "xcrun") },
    },
    /** xcodebuild's runs with this action. */
    calls: (action: string) => mac.calls.filter((call) => call.action === action),
    async stop() {
      for (const each of phones) {
        each.crashRunner?.();
        each.player.stop();
      }
      server.close();
      await base.stop();
    },
  };
}
