import { WEB_CAPABILITIES } from "../../../protocol/models/capabilities.js";
import { allBut, ONLY_IOS } from "../capabilities.js";

export const VIRTUAL_CAPABILITIES = {
  virtual: allBut(
    ...ONLY_IOS,
    ...WEB_CAPABILITIES,
    "hitTest",
    "openShell",
    "recordVideo",
    "streamVideo",
    "connectPort",
    "updateService",
    "lendAutomation",
  ),
};

export type VirtualCapability = (typeof VIRTUAL_CAPABILITIES.virtual)[number];
