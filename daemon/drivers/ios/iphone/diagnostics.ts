import type { Device } from "../../driver.js";
import { phoneCrashes } from "../crashes/phone.js";
import { PhoneLog } from "../logs/phone.js";
import type { PhoneServices } from "../usbmux/services.js";

/** The same phone with its log and its crash reports, which need only usbmuxd and a pairing. */
export function withDiagnostics(phone: Device, services: PhoneServices): Device {
  const log = new PhoneLog(services);
  const { launchApp } = phone.operations;
  return {
    ...phone,
    operations: {
      ...phone.operations,
      ...phoneCrashes(services),
      readLogs: (filter, ctx) => log.read(filter, ctx),
      followLogs: (filter, ctx) => log.follow(filter, ctx),
      ...(launchApp && {
        launchApp(launch, ctx) {
          // Not waited for: a launch takes longer to begin than the log does, and needs none. A query tells of a failure.
          log.keep(ctx).catch(() => {});
          return launchApp(launch, ctx);
        },
      }),
    },
    rest(ctx) {
      log.forget();
      return phone.rest(ctx);
    },
    close() {
      log.forget();
      return phone.close();
    },
  };
}
