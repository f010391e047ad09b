import { once } from "node:events";
import { rmSync, writeFileSync } from "node:fs";
import { dirname, isAbsolute } from "node:path";
import { deviceTypes, MODELS, OS_VERSIONS, runtimeId, runtimes, typeId } from "../catalog.js";
import { picture } from "../glass.js";
import { Exit } from "../invocation.js";
import { Simulator } from "../simulator.js";
import { booted, type Command, find, type Subcommands, simError, simulatorsIn } from "./command.js";
import { recordVideo } from "./recording.js";
import { runtimeRoot } from "./spawn.js";

const WATCH = {
  udid: "0A7C4000-0000-4000-8000-000000000001",
  name: "Apple Watch",
  state: "Shutdown",
  isAvailable: true,
};

function inState(command: Command, state: string, verb: string) {
  const simulator = find(command);
  if (simulator.state !== state) throw simError(405, `Unable to ${verb} in current state: ${simulator.state}`);
  return simulator;
}

/** A new simulator is listed once as Creating. */
function creating({ mac }: Command, simulator: Simulator) {
  simulator.state = "Creating";
  return `${mac.add(simulator).udid}\n`;
}

export const deviceCommands: Subcommands = {
  list(command) {
    command.mac.userHome = command.process.env.HOME;
    const all = [...command.mac.simulators.values()];
    const versions = [...new Set([...OS_VERSIONS, ...all.map(({ osVersion }) => osVersion)])];
    const devices = Object.fromEntries(versions.map((version) => [runtimeId(version), []]));
    devices["com.apple.CoreSimulator.SimRuntime.watchOS-26-4"] = command.set ? [] : [WATCH];
    for (const simulator of simulatorsIn(command)) {
      const { udid, name, state, dataPath, model, spec } = simulator;
      const isAvailable = spec.available ?? true;
      const deviceTypeIdentifier = typeId(model.name);
      devices[runtimeId(simulator.osVersion)].push({ dataPath, udid, isAvailable, deviceTypeIdentifier, state, name });
      if (state === "Creating") simulator.state = "Shutdown";
    }
    const whole = {
      devicetypes: deviceTypes(),
      runtimes: runtimes(versions, runtimeRoot(command.mac)),
      devices,
      pairs: {},
    };
    const part = command.args.find((arg) => arg in whole);
    return JSON.stringify(part ? { [part]: whole[part] } : whole, null, 2);
  },

  boot: (command) => inState(command, "Shutdown", "boot device").boot(),
  shutdown: (command) => inState(command, "Booted", "shutdown device").shutDown(),
  erase: (command) => inState(command, "Shutdown", "erase contents and settings").erase(),

  async bootstatus(command) {
    const simulator = find(command);
    command.process.stdout(`Monitoring boot status for ${simulator.name} (${simulator.udid}).\n`);
    if (simulator.state === "Booted" && simulator.bootFinished) return "Device already booted, nothing to do.\n\n";
    command.process.stdout(
      "[2026-01-01 09:41:00 +0000] Status=2, isTerminal=NO, Elapsed=00:01.\n\tWaiting on Data Migration\n\n",
    );
    await Promise.race([once(simulator, "booted"), command.process.gone]);
    return "[2026-01-01 09:41:09 +0000] Status=4294967295, isTerminal=YES, Elapsed=00:09.\n\tFinished\n\n";
  },

  create(command) {
    const [name, type, runtime] = command.args;
    const model = MODELS.find((each) => typeId(each.name) === type)?.name;
    const osVersion = OS_VERSIONS.find((each) => runtimeId(each) === runtime);
    if (!model) throw new Exit(145, `Invalid device type: ${type}\n`);
    if (!osVersion) throw new Exit(145, `Invalid runtime: ${runtime}\n`);
    const spec = { name, model, osVersion, state: "Shutdown" } as const;
    return creating(command, new Simulator(spec, command.mac.folder, [], command.set));
  },

  clone(command) {
    const { model, osVersion, player } = inState(command, "Shutdown", "clone device");
    const [, name, set = command.set] = command.args;
    const apps = player.apps.list().flatMap(({ appId, type }) => (type === "user" ? player.apps.get(appId).app : []));
    const spec = { name, model: model.name, osVersion, state: "Shutdown" } as const;
    return creating(command, new Simulator(spec, command.mac.folder, apps, set));
  },

  delete(command) {
    const simulator = find(command);
    simulator.shutDown();
    command.mac.simulators.delete(simulator.udid);
    rmSync(dirname(simulator.dataPath), { recursive: true, force: true });
  },

  async io(command) {
    if (command.args[1] === "recordVideo") return recordVideo(command);
    const path = command.args.at(-1);
    if (command.args[1] !== "screenshot" || !isAbsolute(path)) throw new Exit(117, "Invalid arguments\n");
    writeFileSync(path, await picture(booted(command)));
    command.process.stderr(`Wrote screenshot to: ${path}\n`);
  },
};
