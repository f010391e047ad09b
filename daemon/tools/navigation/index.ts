import type { ToolArguments } from "../../../protocol/tools/index.js";
import { tools } from "../../../protocol/tools/index.js";
import type { NavigationGraph, navigationTools } from "../../../protocol/tools/navigation.js";
import { parseParams } from "../../../protocol/validate.js";
import type { Core, Feature } from "../../calls/core.js";
import { describeGraph, summarizeGraph } from "../../navigation/describe.js";
import { Graphs } from "../../navigation/graphs.js";
import { learning } from "../../navigation/learning.js";
import { Tracker } from "../../navigation/tracker.js";
import { navigate } from "../../navigation/walk.js";
import { ScreenWatcher } from "../../targeting/screen-watcher.js";

export function createNavigationTools(core: Core): Feature<typeof navigationTools> {
  const graphs = new Graphs(core);
  const tracker = new Tracker(core, graphs);

  /** It needs no device: one that is named only says which app is meant, and where it is. */
  function graphFor({ appId, deviceId, sessionUuid, platform }: ToolArguments<"getNavigationGraph">): NavigationGraph {
    tracker.backlog.catchUp();
    const session = sessionUuid === undefined ? undefined : core.pool.findSession(sessionUuid);
    const apps = graphs.apps({ appId, platform: platform ?? session?.platform });
    const place = tracker
      .places(deviceId ?? session?.assignedDevice)
      .find(({ graph }) => apps.some((app) => app.appId === graph.appId && app.platform === graph.platform));
    const graph = place?.graph ?? (apps[0] && graphs.open(apps[0]));
    return { ...describeGraph(graph, place?.node), apps: graphs.apps() };
  }

  const read = async (variables: Record<string, string | undefined>) => ({
    json: summarizeGraph(graphFor(parseParams(tools.getNavigationGraph.input, variables, "the navigation graph"))),
  });

  return {
    around: learning(tracker),
    async stop() {
      tracker.backlog.catchUp();
      graphs.save();
    },
    tools: {
      getNavigationGraph: async (args) => graphFor(args),
      navigateTo: (args, call) => navigate(graphs, tracker, new ScreenWatcher(core, call), args),
      async clearNavigationGraph(filter) {
        tracker.backlog.catchUp();
        const apps = graphs.apps(filter);
        for (const app of apps) graphs.forget(app);
        const cleared = apps.length > 0;
        return { message: cleared ? `Forgot the screens of ${filter.appId}` : `${filter.appId} has no graph`, cleared };
      },
    },
    resources: [
      {
        uri: "automobile:navigation/graph",
        name: "Navigation graph",
        description: "The screens and transitions of the app that was seen last.",
        read,
      },
      {
        uri: "automobile:navigation/graph{?appId,platform,deviceId}",
        name: "Navigation graph of an app",
        description: "The screens and transitions of one app.",
        read,
      },
    ],
  };
}
