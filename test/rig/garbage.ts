import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

/** A full collection, now. */
export function collectGarbage() {
  setFlagsFromString("--expose-gc");
  runInNewContext("gc")();
}
