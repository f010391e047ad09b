import { expect, onTestFinished, test } from "vitest";
import { ownDaemon } from "../../rig/daemon.js";
import { startIosRig } from "../../rig/ios/index.js";
import { planOf } from "../plans/rig.js";

test("a simulator that was shut down since the last listing is passed over for one that runs", async () => {
  const rig = await startIosRig({ devices: [{ name: "One" }, { name: "Two" }] });
  onTestFinished(() => rig.stop());
  const daemon = await ownDaemon({
    env: rig.env,
    config: { ...rig.config, ios: { ...rig.config.ios, refreshSeconds: 3600 } },
  });
  const [first, second] = rig.deviceIds;
  const { sessionId } = await daemon.call("daemon/acquireSession", { deviceId: first });
  await daemon.call("daemon/releaseSession", { sessionId });
  await rig.shutDown(first);
  const result = await daemon.tool("executePlan", { planContent: planOf([{ tool: "listApps" }]), trace: false });
  expect(result).toMatchObject({ success: true, deviceId: second });
});
