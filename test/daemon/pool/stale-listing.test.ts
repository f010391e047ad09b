import { expect } from "vitest";
import { it } from "../drivers/ios/helpers.js";
import { planOf } from "../plans/rig.js";

it("a simulator that was shut down since the last listing is passed over for one that runs", async ({ newMac }) => {
  const { rig, daemon } = await newMac({ devices: [{ name: "One" }, { name: "Two" }] });
  const [first, second] = rig.deviceIds;
  const { sessionId } = await daemon.call("daemon/acquireSession", { deviceId: first });
  await daemon.call("daemon/releaseSession", { sessionId });
  await rig.shutDown(first);
  const result = await daemon.tool("executePlan", { planContent: planOf([{ tool: "listApps" }]), trace: false });
  expect(result).toMatchObject({ success: true, deviceId: second });
});
