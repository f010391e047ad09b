import type { buildTools } from "../../../protocol/tools/build.js";
import type { Builds } from "../../builds/builds.js";
import type { Core, Feature } from "../../calls/core.js";

export function createBuildTools(core: Core): Feature<typeof buildTools> {
  let loading: Promise<Builds> | undefined;
  const builds = () => {
    loading ??= import("../../builds/builds.js").then(({ Builds }) => new Builds(core));
    return loading;
  };
  return {
    tools: {
      buildApp: async (args, call) => (await builds()).run("buildApp", args, call),
      buildAndLaunch: async (args, call) => (await builds()).run("buildAndLaunch", args, call),
      testApp: async (args, call) => (await builds()).run("testApp", args, call),
    },
    async stop() {
      await (await loading)?.stop();
    },
  };
}
