import type { DeviceCall } from "../../calls/call.js";
import { eventually } from "../../drivers/shared/eventually.js";
import { sleep } from "../../runtime/context.js";

const LEAVING_MS = 5000;
/** Where the device cannot say when an app that has left the screen has saved its state. */
const SAVING_MS = 1000;

/** A system only ends an app that is in the background, and has saved its state on the way there. */
export async function killApp(appId: string, call: DeviceCall): Promise<{ wasRunning: boolean; wasInFront: boolean }> {
  const { device, info, ctx } = call;
  const canLeave = info.capabilities.includes("foregroundApp") && info.capabilities.includes("pressButton");
  const isInFront = async () => canLeave && (await device.foregroundApp(ctx))?.appId === appId;
  const wasInFront = await isInFront();
  if (wasInFront) {
    await call.run("homeScreen", {});
    await eventually(LEAVING_MS, ctx, async () => !(await isInFront()));
  }
  if (info.capabilities.includes("killInBackground"))
    return { ...(await device.killInBackground(appId, ctx)), wasInFront };
  if (wasInFront) await sleep(SAVING_MS, ctx);
  return { ...(await device.terminateApp(appId, ctx)), wasInFront };
}
