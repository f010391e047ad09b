import { expect, it } from "vitest";
import { describeTargets } from "../../rig/targets.js";
import { appId, failure, lease, listen, must } from "./rig.js";

describeTargets("an app's console", (on) => {
  it("stops the app before the next holder has the device", async () => {
    const release = await lease(on, "watcher");
    const { wire } = await listen(on, "progress");
    const watching = failure(wire.tool("launchConsole", { appId, sessionUuid: "watcher" }));
    await wire.until(({ params }) => params?.item?.terminalId);
    await release();
    await watching;
    expect(await must(on, "terminateApp", { appId })).toMatchObject({ wasRunning: false });
  });
});
