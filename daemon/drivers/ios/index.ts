import { resolve } from "node:path";
import { locateProgram } from "../../../host/processes/programs.js";
import { companionAddress, isTcpAddress, type RemoteCompanionConfig } from "../../../protocol/config/ios.js";
import type { Driver, DriverSetup } from "../driver.js";

const ENVIRONMENT_HOST = "idb";

/** Those in config.json, and the one that idb's own variables name. */
function remoteCompanions({ config, env, log }: DriverSetup): RemoteCompanionConfig[] {
  const { companions } = config.ios;
  if (!env.IDB_COMPANION) return companions;
  const tcp = isTcpAddress(env.IDB_COMPANION);
  const address = tcp ? env.IDB_COMPANION : resolve(env.IDB_COMPANION);
  if (companions.some((companion) => companion.address === address)) return companions;
  const taken = companions.some(({ name }) => name === ENVIRONMENT_HOST);
  const problem = taken
    ? `another companion is named ${ENVIRONMENT_HOST}`
    : companionAddress.safeParse(address).error?.issues[0]?.message;
  if (!problem) return [...companions, { name: ENVIRONMENT_HOST, address, tls: tcp && Boolean(env.IDB_COMPANION_TLS) }];
  log.warn({ address, problem }, "IDB_COMPANION is ignored");
  return companions;
}

async function namedRunners(setup: DriverSetup): Promise<Driver[]> {
  const runners = setup.config.ios.webDriverAgents;
  if (runners.length === 0) return [];
  const { NamedRunnerDriver } = await import("./wda/named.js");
  return runners.map((runner) => new NamedRunnerDriver(setup, runner));
}

/** One driver for each source of iOS devices that this machine can reach. */
export async function createIosDrivers(setup: DriverSetup): Promise<Driver[]> {
  const { config, env } = setup;
  const xcrun = locateProgram("xcrun", config.programs, env);
  const simulators = xcrun ? new (await import("./simulator/driver.js")).SimulatorDriver(setup, xcrun) : undefined;
  const iphones = new (await import("./iphone/driver.js")).IphoneDriver(setup, xcrun);
  const others = [...(simulators ? [simulators] : []), ...(await namedRunners(setup))];
  const hosts = remoteCompanions(setup);
  if (hosts.length === 0) return [...others, iphones];
  const [{ RemoteDriver }, { onePerPhone }] = await Promise.all([
    import("./remote/driver.js"),
    import("./merge-phones.js"),
  ]);
  const companions = hosts.map((host) => new RemoteDriver(setup, host, simulators));
  return [...others, ...onePerPhone(iphones, companions)];
}
