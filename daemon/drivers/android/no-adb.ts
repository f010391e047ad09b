import { INSTALL_ADB } from "../../../host/toolchains/android-sdk.js";
import { HandsetError } from "../../../protocol/errors.js";
import type { Driver, DriverSetup } from "../driver.js";

/** Stands where this machine's adb server would, so that a request for an Android device is told what is missing. */
export function noAdbDriver({ config }: DriverSetup): Driver {
  const cause = config.programs.adb
    ? `programs.adb in config.json names ${config.programs.adb}, which is not a program. Correct that, or remove it and run`
    : "adb was not found. Install it with";
  const reason = `This machine's Android devices cannot be listed: ${cause} \`${INSTALL_ADB}\`, then run \`handset daemon restart\`.`;
  return {
    name: "android (no adb)",
    missing: { platform: "android", reason },
    track: (report) => report([]),
    async refresh() {},
    open() {
      throw new HandsetError("missing_program", reason);
    },
    async stop() {},
  };
}
