import { z } from "zod";
import { actionInput, actionOutput, defineTools, onDevice } from "../define.js";
import { callerPort, devicePort, networkState, proxyAddress } from "../models/network.js";

export { callerPort };

const { reversed: _reversed, ...connection } = networkState.shape;

export const networkTools = defineTools({
  getNetwork: {
    group: "state",
    description: "Whether the device is online, with its airplane mode, its proxy and its reversed ports.",
    effect: "reads",
    needs: ["readNetwork"],
    input: onDevice({}),
    output: z.object({ message: z.string(), ...networkState.shape }),
  },
  setOffline: {
    group: "state",
    description: "Switches Wi-Fi and mobile data off, or brings the device back online. Undone when the lease ends.",
    effect: "changes",
    needs: ["setRadios"],
    timeoutMs: 60_000,
    input: actionInput({ offline: z.boolean() }),
    output: actionOutput(connection),
  },
  setAirplaneMode: {
    group: "state",
    description: "Switches airplane mode. Undone when the lease ends.",
    effect: "changes",
    needs: ["setAirplaneMode"],
    input: actionInput({ state: z.enum(["on", "off", "toggle"]) }),
    output: actionOutput({ ...connection, airplaneMode: z.boolean() }),
  },
  setProxy: {
    group: "state",
    description: "Sends the device's HTTP traffic through a proxy, or clears that. Undone when the lease ends.",
    effect: "changes",
    needs: ["setProxy"],
    input: onDevice({
      proxy: proxyAddress.optional().describe("host:port, as the device reaches it"),
      clear: z.boolean().optional().describe("Use no proxy"),
    }).refine(({ proxy, clear }) => !proxy !== !clear, "give either proxy or clear"),
    output: z.object({ message: z.string(), proxy: z.string().optional() }),
  },
  reversePort: {
    group: "state",
    description: "Lets the device reach a server on this machine, such as Metro, at localhost, until the lease ends.",
    effect: "changes",
    needs: ["reversePort"],
    input: onDevice({
      devicePort,
      hostPort: callerPort.optional().describe("Your server's port; the same by default"),
    }),
    output: z.object({
      message: z.string(),
      devicePort,
      hostPort: callerPort,
      address: z.string().describe("What an app connects to"),
      warning: z.string().optional().describe("When nothing listens on hostPort yet"),
    }),
  },
  removeReversePort: {
    group: "state",
    description: "Ends what reversePort began.",
    effect: "changes",
    needs: ["reversePort"],
    input: onDevice({ devicePort }),
    output: z.object({ message: z.string(), devicePort, wasReversed: z.boolean() }),
  },
});
