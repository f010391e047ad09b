import { describe, expect, it } from "vitest";
import { crashStackIn } from "../../../daemon/drivers/shared/crash-stacks.js";
import { describeTargets } from "../../rig/targets.js";

const app = {
  appId: "dev.test.fragile",
  name: "Fragile",
  screens: {
    only: {
      elements: [
        { button: "First", tap: { crash: "The cart was empty" } },
        { button: "Second", tap: { crash: "The price was missing" } },
      ],
    },
  },
};

describeTargets(
  "a crash",
  (on) => {
    const crashWith = async (text) => {
      await on.tool("launchApp", { appId: app.appId, coldBoot: true });
      expect((await on.tool("snapshot")).trouble).toBeUndefined();
      await on.tool("tapOn", { text });
    };

    it("comes with its own reason and first frames, in results and in errors", async () => {
      await crashWith("First");
      await expect
        .poll(async () => (await on.tool("snapshot")).trouble)
        .toMatchObject({ kind: "crashed", appId: app.appId, reason: expect.stringContaining("The cart was empty") });

      await crashWith("Second");
      await expect.poll(async () => (await on.tool("snapshot")).trouble?.reason).toContain("The price was missing");
      const { stderr } = await on.daemon.cli(["tap", "First", "--device", on.deviceId]);
      expect(stderr).toContain("The price was missing");
      expect(stderr).toContain("`handset crashes list`");
      expect(stderr).toMatch(/^ {2}at \S/m);
    });
  },
  { app },
);

describe("the stack in a report", () => {
  const ips = (body) => `{"bug_type":"309"}\n${JSON.stringify({ usedImages: [{ name: "Shop" }], ...body })}`;
  const frame = { imageIndex: 0, imageOffset: 64 };

  it.each([
    [
      "a Java exception's root cause",
      "FATAL EXCEPTION: main\njava.lang.RuntimeException: Unable to start\n\tat android.app.A.b(A.java:1)\n" +
        "Caused by: java.lang.NullPointerException: cart\n\tat shop.Cart.total(Cart.kt:7)\n\t... 9 more\n",
      { detail: "Caused by: java.lang.NullPointerException: cart", frames: ["shop.Cart.total(Cart.kt:7)"] },
    ],
    [
      "a native backtrace",
      "*** *** ***\nbacktrace:\n      #00 pc 000000000005b6f4  /system/lib64/libc.so (abort+164) (BuildId: 0a1b)\n",
      { frames: ["/system/lib64/libc.so (abort+164)"] },
    ],
    [
      "the thread that crashed",
      ips({ faultingThread: 1, threads: [{ frames: [{ ...frame, symbol: "idle" }] }, { frames: [frame] }] }),
      { frames: ["Shop + 64"] },
    ],
    [
      "an uncaught exception's, and not the abort's",
      ips({
        asi: { libc: ["abort() called"] },
        threads: [{ triggered: true, frames: [{ ...frame, symbol: "abort" }] }],
        lastExceptionBacktrace: [{ ...frame, symbol: "-[Cart total]", sourceFile: "Cart.m", sourceLine: 7 }],
      }),
      { detail: "abort() called", frames: ["Shop -[Cart total] (Cart.m:7)"] },
    ],
    [
      "an older Mac's",
      "Thread 0 Crashed:: Dispatch queue: main\n0   Shop   \t0x0000000104a1 total + 12\n\nThread 1:\n0   libc \t0x01 wait\n",
      { frames: ["Shop total + 12"] },
    ],
    ["nothing, where there is none", '{"cut short', { frames: [] }],
  ])("is %s", (_what, report, stack) => {
    expect(crashStackIn(report)).toEqual(stack);
  });
});
