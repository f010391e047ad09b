import type { Edge, Graph, ScreenNode } from "./graph.js";
import { linkOf } from "./steps.js";

/** A step that has failed, or that may need text that nobody will type, is taken only when there is no good way. */
const MISS_COST = 20;
const TYPING_COST = 100;

const costOf = ({ misses, afterTyping }: Edge) => 1 + misses * MISS_COST + (afterTyping ? TYPING_COST : 0);

/**
 * The cheapest steps that can be repeated, by Dijkstra's method. Without `from`, the device is outside the app, and only
 * a link leads in. Of equal steps the first in `edges` is taken.
 */
export function shortestPath(edges: readonly Edge[], from: ScreenNode | undefined, to: ScreenNode): Edge[] | undefined {
  const best = new Map<number | undefined, { cost: number; path: Edge[] }>([[from?.id, { cost: 0, path: [] }]]);
  const settled = new Set<number | undefined>();
  for (;;) {
    const [nearest] = [...best].filter(([id]) => !settled.has(id)).sort(([, a], [, b]) => a.cost - b.cost);
    if (!nearest) return undefined;
    const [id, { cost, path }] = nearest;
    if (id === to.id) return path;
    settled.add(id);
    for (const edge of edges) {
      if (!edge.args || (edge.from !== id && !linkOf(edge))) continue;
      const total = cost + costOf(edge);
      if (total < (best.get(edge.to)?.cost ?? Number.POSITIVE_INFINITY)) {
        best.set(edge.to, { cost: total, path: [...path, edge] });
      }
    }
  }
}

export function describePath(graph: Graph, path: readonly Edge[]) {
  return path.map(({ tool = "", args = {}, to }) => ({ tool, args, to: graph.byId(to)?.name ?? "" }));
}
