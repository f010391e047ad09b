import type { NetworkOperations } from "../../operations/network.js";
import type { VirtualDevice } from "../device.js";

/** An app file opens no connections: it only sees these as values. */
export function networkOperations(device: VirtualDevice): NetworkOperations {
  const settings = () => device.player.apps.settings;
  return {
    readNetwork: async () => settings().network,
    async setRadios({ wifi = settings().wifi, mobileData = settings().mobileData }) {
      Object.assign(settings(), { wifi, mobileData });
    },
    async setAirplaneMode({ on }) {
      settings().airplaneMode = on;
    },
    async setProxy(proxy) {
      settings().proxy = proxy ?? undefined;
    },
    async reversePort({ devicePort, hostPort }) {
      if (hostPort === undefined) settings().reversed.delete(devicePort);
      else settings().reversed.set(devicePort, hostPort);
    },
  };
}
