import { HandsetError } from "../../../../protocol/errors.js";
import type { NetworkOperations } from "../../operations/network.js";

/** A simulator has no network of its own: each of its ports is already the Mac's. */
export const sharedNetwork: Pick<NetworkOperations, "readNetwork" | "reversePort"> = {
  readNetwork: async () => ({ reversed: [] }),

  async reversePort({ devicePort, hostPort = devicePort }) {
    if (hostPort === devicePort) return;
    const message = `A simulator shares this Mac's ports, so its port ${devicePort} cannot lead to ${hostPort}. Have the app connect to localhost:${hostPort}, or run the server on ${devicePort}.`;
    throw new HandsetError("unsupported", message);
  },
};
