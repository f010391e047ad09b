import { once } from "node:events";
import { setImmediate } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { expect, it } from "vitest";
import { withTimeLimit } from "../../host/time-limit.js";

it("keeps a time limit through a garbage collection", async () => {
  setFlagsFromString("--expose-gc");
  const collect = runInNewContext("gc");
  const signal = withTimeLimit(new AbortController().signal, 100);
  const aborted = once(signal, "abort");
  await setImmediate();
  collect();
  await aborted;
  expect(signal.reason.name).toBe("TimeoutError");
});
