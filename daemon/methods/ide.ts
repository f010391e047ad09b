import { packageVersion } from "../../host/installation/package.js";
import { isActionFailure } from "../../protocol/errors.js";
import type { ideMethods } from "../../protocol/methods/ide.js";
import type { Core } from "../calls/core.js";
import { androidServiceArtifact } from "../drivers/android/artifact.js";
import { COMPANION_ARTIFACT } from "../drivers/ios/idb/artifact.js";
import type { MethodCall, MethodHandlers } from "../server/handler.js";
import { callTool } from "./tools.js";

const UPDATING = { name: "ide/updateService", effect: "changes", needs: ["updateService"] } as const;

/** In AutoMobile's words, where it has them. */
const UPDATES = {
  installed: { message: "On-device server installed", status: { status: "installed" } },
  upgraded: { message: "On-device server upgraded", status: { status: "upgraded" } },
  already_installed: { message: "On-device server already up to date", status: { status: "compatible" } },
  restarted: { message: "CtrlProxy iOS restarted", status: { status: "restarted" } },
} as const;

export function createIdeMethods(core: Core): MethodHandlers<typeof ideMethods> {
  /** A failure fails the envelope, as it does in AutoMobile. */
  const editWith =
    (tool: "setKeyValue" | "removeKeyValue" | "clearKeyValueFile") =>
    async (params: { appId: string; fileName: string }, { ctx }: MethodCall) => ({
      success: true as const,
      ...(await core.tools.run(tool, params, ctx)),
    });

  return {
    async "ide/status"() {
      const version = packageVersion();
      const server = await androidServiceArtifact();
      return {
        version,
        releaseVersion: version,
        // AutoMobile's API page has the first name, and its plugin reads the second.
        android: { accessibilityService: server, ctrlProxy: server },
        // No app is installed on an iOS device, so there is no hash of one.
        ios: {
          xcTestService: {
            expectedSha256: COMPANION_ARTIFACT.sha256,
            expectedAppHash: "",
            url: COMPANION_ARTIFACT.url,
          },
        },
      };
    },

    async "ide/updateService"(target, { ctx, peer }) {
      const access = { ...UPDATING, callerGone: peer.gone };
      try {
        const { status } = await core.pool.use(target, access, ctx, ({ device }, turn) => device.updateService(turn));
        return { success: true, ...UPDATES[status] };
      } catch (error) {
        if (!isActionFailure(error)) throw error;
        return { success: false, message: error.message, status: { status: "failed", error: error.message } };
      }
    },

    "ide/setKeyValue": editWith("setKeyValue"),
    "ide/removeKeyValue": editWith("removeKeyValue"),
    "ide/clearKeyValueFile": editWith("clearKeyValueFile"),
    "ide/getNavigationGraph": (args, call) => callTool(core, "getNavigationGraph", args, call),
    "ide/listFeatureFlags": () => ({ flags: core.flags.list() }),
    "ide/setFeatureFlag": ({ key, enabled, config }) => core.flags.set(key, enabled, config),
  };
}
