import { once } from "node:events";
import { setImmediate } from "node:timers/promises";
import { expect, it } from "vitest";
import { withTimeLimit } from "../../host/time-limit.js";
import { collectGarbage } from "../rig/garbage.js";

it("keeps a time limit through a garbage collection", async () => {
  const signal = withTimeLimit(new AbortController().signal, 100);
  const aborted = once(signal, "abort");
  await setImmediate();
  collectGarbage();
  await aborted;
  expect(signal.reason.name).toBe("TimeoutError");
});
