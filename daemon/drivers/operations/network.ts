import type { NetworkState } from "../../../protocol/models/network.js";
import type { Context } from "../../runtime/context.js";

interface Awaited {
  /** Waits a while for the device to have a network, or to have none. It is no failure if that does not happen. */
  online?: boolean;
}

/** Each change is read back. One that would cut handset's own link to the device is refused. */
export interface NetworkOperations {
  readNetwork(ctx: Context): Promise<NetworkState>;
  /** A radio that is left out stays as it is. */
  setRadios(change: Pick<NetworkState, "wifi" | "mobileData"> & Awaited, ctx: Context): Promise<void>;
  setAirplaneMode(change: { on: boolean } & Awaited, ctx: Context): Promise<void>;
  /** `host:port`, or null for none. */
  setProxy(proxy: string | null, ctx: Context): Promise<void>;
  /** Leads a port of the device's loopback to one of this machine's. Without `hostPort`, to none. */
  reversePort(ports: { devicePort: number; hostPort?: number }, ctx: Context): Promise<void>;
}
