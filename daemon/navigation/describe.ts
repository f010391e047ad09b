import type { NavigationGraph } from "../../protocol/tools/navigation.js";
import type { Graph, ScreenNode } from "./graph.js";
import { isBack, linkOf } from "./steps.js";

const byId = (a: { id: number }, b: { id: number }) => a.id - b.id;

/** A graph in the shape of AutoMobile's getNavigationGraph, in the order in which it was learnt. */
export function describeGraph(graph: Graph | undefined, current?: ScreenNode): Omit<NavigationGraph, "apps"> {
  const edges = [...(graph?.edges ?? [])].sort(byId);
  const screens = (graph?.screens ?? []).sort(byId).map(({ id, name, visits, visitedAt }) => {
    const links = new Set(edges.flatMap((edge) => (edge.to === id && linkOf(edge)) || []));
    const lastVisited = new Date(visitedAt).toISOString();
    return { id, name, visitCount: visits, lastVisited, links: links.size > 0 ? [...links] : undefined };
  });
  const names = new Map<number | undefined, string>(screens.map(({ id, name }) => [id, name]));
  const transitions = edges.flatMap((edge) => {
    const { id, tool, args, afterTyping, count } = edge;
    const [from, to] = [names.get(edge.from), names.get(edge.to)];
    if (from === undefined || to === undefined) return [];
    const type = !args ? ("unknown" as const) : isBack(edge) ? ("back" as const) : ("tool" as const);
    return { id, from, to, type, tool, args, afterTyping, traversalCount: count };
  });
  const unknownEdges = transitions.filter(({ type }) => type === "unknown").length;
  return {
    message: graph
      ? `${graph.appId} on ${graph.platform}: ${screens.length} screen(s), ${transitions.length} transition(s)`
      : "No screen has been seen yet. Screens are learnt as they are read.",
    appId: graph?.appId ?? null,
    platform: graph?.platform,
    currentScreen: current?.name ?? null,
    nodeCount: screens.length,
    edgeCount: transitions.length,
    knownEdges: transitions.length - unknownEdges,
    unknownEdges,
    screens,
    transitions,
  };
}

/** As the IDE plugin decodes it, which needs `toolName` even when it is null. */
export function summarizeGraph({ appId, platform, currentScreen, screens, transitions }: NavigationGraph) {
  return {
    appId,
    platform,
    currentScreen,
    nodes: screens.map(({ id, name, visitCount }) => ({ id, screenName: name, visitCount })),
    edges: transitions.map(({ id, from, to, tool, traversalCount }) => ({
      id,
      from,
      to,
      toolName: tool ?? null,
      traversalCount,
    })),
  };
}
