import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { describeWith } from "../../rig/needs.js";
import { SMALL_ANDROID, SMALL_IPHONE } from "../../rig/small-devices.js";
import { shareAndroid } from "../drivers/android/harness.js";
import { macForSuite } from "../drivers/ios/helpers.js";

function suite(platform: string, on) {
  test("the sign-in example passes with a trace, whose pictures fit its trees", async () => {
    const planContent = readFileSync("examples/plans/sign-in.yaml", "utf8");
    const result = await on.tool("executePlan", { planContent, cleanupAppId: "dev.handset.sample" });
    expect(result, result.error).toMatchObject({ success: true, executedSteps: 7, platform });
    expect(result).not.toHaveProperty("warnings");
    const { calls, captures } = await on.daemon.tool("getHistory", { sessionUuid: result.sessionUuid, captures: true });
    const { screen, picture } = captures[calls[2].after];
    expect(calls[2].args.text).toBe("••••••");
    expect(picture).toMatchObject({ width: screen.width, height: screen.height });
    expect(picture.covered).toContainEqual(calls[2].target.bounds);
  }, 180_000);
}

describeWith(["adb"], "plans, on the Android driver", () =>
  suite("android", shareAndroid({ devices: [SMALL_ANDROID] })),
);
describe("plans, on the iOS driver", () => suite("ios", macForSuite({ devices: [SMALL_IPHONE] })));
