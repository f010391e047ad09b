import type { FarmConfig } from "../../../protocol/config/farm.js";
import type { Core } from "../../calls/core.js";
import type { Lane } from "../wire.js";
import { Bus } from "./bus.js";
import { Tunnels } from "./tunnels.js";

export type Lanes = Record<Lane, { bus: Bus; tunnels: Tunnels }>;

export function openLanes(config: FarmConfig, { places, clock, log }: Core): Lanes {
  const open = () => {
    const bus = new Bus(config, places.home, { clock, log });
    return { bus, tunnels: new Tunnels(bus, clock, config.graceSeconds * 1000) };
  };
  return { calls: open(), bulk: open() };
}
