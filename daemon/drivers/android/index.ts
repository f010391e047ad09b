import { locateProgram } from "../../../host/processes/programs.js";
import { messageOf } from "../../../protocol/errors.js";
import type { Driver, DriverSetup } from "../driver.js";
import { addressFromEnv, describeAddress, envNamesServer, isLocal } from "./adb/address.js";
import type { AdbSource } from "./adb-driver.js";
import { noAdbDriver } from "./no-adb.js";

/** The server that adb itself would use. */
function defaultSource({ env, log }: DriverSetup, adb: string | undefined): AdbSource | undefined {
  try {
    const address = addressFromEnv(env);
    return { address, adb, local: isLocal(address) };
  } catch (error) {
    log.error({ failure: messageOf(error) }, "this machine's Android devices are left out");
    return undefined;
  }
}

/** One driver for each source of Android devices that this machine can reach. */
export async function createAndroidDrivers(setup: DriverSetup): Promise<Driver[]> {
  const { config, env } = setup;
  if (!config.android.enabled) return [];
  const adb = locateProgram("adb", config.programs, env);
  const lacksAdb = !adb && !envNamesServer(env);
  const own = lacksAdb ? undefined : defaultSource(setup, adb);
  const further = config.android.servers
    .map(({ name, host, port }) => ({ address: { host, port }, host: name, local: false }))
    // The same device under two ids could be leased twice.
    .filter(
      ({ address }) =>
        !own || describeAddress(own.address) !== describeAddress(address).replace(/^localhost:/, "127.0.0.1:"),
    );
  const sources: AdbSource[] = own ? [own, ...further] : further;
  if (sources.length === 0) return lacksAdb ? [noAdbDriver(setup)] : [];

  const [{ AdbDriver }, { AvdDriver }, { Avds }] = await Promise.all([
    import("./adb-driver.js"),
    import("./emulator/avd-driver.js"),
    import("./emulator/avds.js"),
  ]);
  return sources.map((source) => {
    const driver = new AdbDriver(source, setup);
    if (!source.local) return driver;
    const emulator = locateProgram("emulator", config.programs, env);
    return new AvdDriver(driver, emulator ? new Avds(emulator, setup) : undefined, setup);
  });
}
