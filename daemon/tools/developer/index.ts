import { basename } from "node:path";
import { HandsetError } from "../../../protocol/errors.js";
import type { developerTools } from "../../../protocol/tools/developer.js";
import { attended } from "../../calls/attended.js";
import type { Core, Feature } from "../../calls/core.js";
import { requireReadable } from "../../calls/host-files.js";
import { pageOf } from "../../calls/paging.js";
import type { DebugServerRequest } from "../../drivers/operations/developer.js";
import { DebugServers } from "../../streams/debug-servers.js";
import { forwardPort } from "./forward.js";
import { runTests } from "./xctest.js";

function debugRequest(action: DebugServerRequest["action"], appId: string | undefined): DebugServerRequest {
  if (action !== "start") return { action };
  if (appId) return { action, appId };
  throw new HandsetError("invalid_params", "start needs appId: the app to debug.");
}

export function createDeveloperTools({ artifacts }: Core): Feature<typeof developerTools> {
  const debugServers = new DebugServers();
  return {
    tools: {
      async installTestBundle({ path }, { device, ctx }) {
        await requireReadable(path);
        ctx.progress({ message: `Installing ${basename(path)}` });
        const { bundleId } = await device.installTestBundle(path, ctx);
        return { message: `Installed ${bundleId}`, bundleId };
      },

      async listTestBundles(page, { device, ctx }) {
        const bundles = await device.listTestBundles(ctx);
        const { items, nextCursor } = pageOf("listTestBundles", bundles, (bundle) => bundle.bundleId, page);
        return { bundles: items, nextCursor };
      },

      async listTests({ bundleId, appPath, ...page }, { device, ctx }) {
        if (appPath) await requireReadable(appPath);
        const names = new Set(await device.listTests({ bundleId, appPath }, ctx));
        const { items, nextCursor } = pageOf("listTests", [...names], (name) => name, page);
        return { tests: items, nextCursor };
      },

      runTests: (request, call) => attended(call, (ctx) => runTests(request, { device: call.device, artifacts }, ctx)),

      async debugServer({ action, appId }, call) {
        const { lldbCommands } = await call.device.debugServer(debugRequest(action, appId), call.ctx);
        if (action === "start") debugServers.started(call);
        else if (action !== "status") debugServers.stopped(call);
        const running = action === "start" || (action === "status" && lldbCommands.length > 0);
        const message = running ? "The debug server is running" : "No debug server is running";
        return { message, running, lldbCommands: running ? lldbCommands : [] };
      },

      async installDylib({ path }, { device, ctx }) {
        await requireReadable(path);
        const { name } = await device.installDylib(path, ctx);
        return { message: `Installed ${name}`, name };
      },

      forwardPort: ({ port }, call) => attended(call, (ctx) => forwardPort(call.device, port, ctx)),
    },
  };
}
