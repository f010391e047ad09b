import type { NetworkState } from "../../../../protocol/models/network.js";

/** What a device's owner sets for all of its apps. */
export class Settings {
  airplaneMode = false;
  wifi = true;
  mobileData = true;
  proxy: string | undefined;
  /** The host's port for each of the device's. */
  readonly reversed = new Map<number, number>();
  languages = ["en-US"];
  biometricEnrolled = false;

  get online(): boolean {
    return !this.airplaneMode && (this.wifi || this.mobileData);
  }

  get network(): NetworkState {
    const { online, airplaneMode, wifi, mobileData, proxy } = this;
    const reversed = Array.from(this.reversed, ([devicePort, hostPort]) => ({ devicePort, hostPort }));
    return { online, airplaneMode, wifi, mobileData, proxy, reversed };
  }
}
