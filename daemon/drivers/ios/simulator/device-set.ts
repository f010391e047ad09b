import { join } from "node:path";

/** The folder of handset's own device set. Every simulator in it, and no other, is `owned`. */
export function ownSetPath(home: string): string {
  return join(home, "simulators");
}
