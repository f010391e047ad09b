import { z } from "zod";

export const devicePort = z.number().int().min(1).max(65_535).describe("The port that apps connect to, on localhost");

/** A port on the loopback of the machine that runs the tool. A farm puts one of the worker's in its place. */
export const callerPort = z.number().int().min(1).max(65_535).describe("The port of your server, on this machine");

/** Android cuts the setting at each colon, so there is no room for an IPv6 address. */
export const proxyAddress = z
  .string()
  .max(260)
  .regex(
    /^[a-z\d]+(?:[.-]+[a-z\d]+)*:[1-9]\d{0,4}$/i,
    "must be a host and a port, with no scheme, such as 10.0.2.2:8888",
  )
  .refine((address) => !(Number(address.split(":").at(-1)) > 65_535), "must have a port of at most 65535");

/** What a device cannot tell is absent. */
export const networkState = z.object({
  online: z.boolean().optional().describe("It has a network for apps to use"),
  airplaneMode: z.boolean().optional(),
  wifi: z.boolean().optional().describe("Switched on, though airplane mode may suspend it"),
  mobileData: z.boolean().optional().describe("Switched on, though airplane mode may suspend it"),
  proxy: z.string().optional(),
  reversed: z.array(z.object({ devicePort, hostPort: callerPort })),
});
export type NetworkState = z.infer<typeof networkState>;
