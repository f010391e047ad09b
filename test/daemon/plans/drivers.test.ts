import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { ANDROID, describeTargets, IOS } from "../../rig/targets.js";

function suite(on) {
  test("the sign-in example passes with a trace, whose pictures fit its trees", async () => {
    const planContent = readFileSync("examples/plans/sign-in.yaml", "utf8");
    const result = await on.tool("executePlan", { planContent, cleanupAppId: "dev.handset.sample" });
    expect(result, result.error).toMatchObject({ success: true, executedSteps: 7, platform: on.platform });
    expect(result).not.toHaveProperty("warnings");
    const { calls, captures } = await on.daemon.tool("getHistory", { sessionUuid: result.sessionUuid, captures: true });
    const { screen, picture } = captures[calls[2].after];
    expect(calls[2].args.text).toBe("••••••");
    expect(picture).toMatchObject({ width: screen.width, height: screen.height });
    expect(picture.covered).toContainEqual(calls[2].target.bounds);
  }, 180_000);
}

describeTargets("plans", suite, { targets: [ANDROID, IOS] });
