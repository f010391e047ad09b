import { HandsetError } from "../../../../protocol/errors.js";
import type { NetworkState } from "../../../../protocol/models/network.js";
import type { Context } from "../../../runtime/context.js";
import type { NetworkOperations } from "../../operations/network.js";
import { readMessage } from "../adb/client.js";
import type { DeviceLink } from "../adb/link.js";
import type { Target } from "../target.js";

/** Those from one TCP port to another. The first word of a line names the connection to the host. */
export async function listReversed(link: DeviceLink, ctx: Context): Promise<NetworkState["reversed"]> {
  const stream = await link.open("reverse:list-forward", ctx);
  const lines = await readMessage(stream).finally(() => stream.close());
  return Array.from(lines.matchAll(/ tcp:(\d+) tcp:(\d+)$/gm), ([, devicePort, hostPort]) => ({
    devicePort: Number(devicePort),
    hostPort: Number(hostPort),
  }));
}

/** The server's OKAY only opens the service. The device's own answer follows it. Gives the words of a refusal. */
async function refusalOf(link: DeviceLink, service: string, ctx: Context): Promise<string | undefined> {
  const stream = await link.open(service, ctx);
  try {
    return (await stream.read(4)).toString("latin1") === "OKAY" ? undefined : await readMessage(stream);
  } finally {
    stream.close();
  }
}

export function reverseOperations({ link, serverIsLocal }: Target): Pick<NetworkOperations, "reversePort"> {
  return {
    async reversePort({ devicePort, hostPort }, ctx) {
      if (!serverIsLocal) {
        const message = `This device's adb server is on another machine, and port ${devicePort} would lead there. Run the daemon on that machine, or have the app use this one's address.`;
        throw new HandsetError("unsupported", message);
      }
      const request = hostPort ? `forward:tcp:${devicePort};tcp:${hostPort}` : `killforward:tcp:${devicePort}`;
      const refusal = await refusalOf(link, `reverse:${request}`, ctx);
      const now = (await listReversed(link, ctx)).find((each) => each.devicePort === devicePort);
      if (now?.hostPort === hostPort) return;
      const message = `The device refused to reverse port ${devicePort} (${refusal ?? "its list has not changed"}). Choose a port from 1024 up that no app on it listens on.`;
      throw new HandsetError("action_failed", message);
    },
  };
}
