import { Graph, layout } from "@dagrejs/dagre";
import { shorten } from "../../../../../host/words.js";
import type { Point } from "../../../../../protocol/models/screen.js";
import type { NavigationGraph } from "../../../../../protocol/tools/navigation.js";

const MAX_SCREENS = 80;
const MAX_ARROWS = 240;
const MAX_LETTERS = 26;
/** SVG text has no size until it is drawn, so these are the widths of an average letter. */
const NAME_LETTER = 7.4;
const LABEL_LETTER = 6.2;

export interface Drawing {
  width: number;
  height: number;
  /** How many of the least visited screens are left out. */
  omitted: number;
  screens: (Point & { name: string; label: string; visits: number; width: number; height: number })[];
  arrows: (Point & { title: string; label: string; path: string })[];
}

/** A tap is known by what was tapped. */
function wayName({ type, tool, args }: NavigationGraph["transitions"][number]): string {
  const target = args?.text ?? args?.elementId;
  if (type === "back") return "back";
  return tool === "tapOn" && typeof target === "string" ? `“${target}”` : (tool ?? "by itself");
}

/** A smooth line from the first point to the last, drawn towards those between. */
function curve(points: Point[]): string {
  return points
    .map(({ x, y }, index) => {
      const next = points[index + 1];
      if (index === 0 || !next) return `${index === 0 ? "M" : "L"}${x},${y}`;
      return `Q${x},${y} ${(x + next.x) / 2},${(y + next.y) / 2}`;
    })
    .join(" ");
}

export function draw({ screens: nodes, transitions, currentScreen }: NavigationGraph): Drawing {
  const weight = (node: (typeof nodes)[number]) => (node.name === currentScreen ? 1e9 : node.visitCount);
  const busiest = new Set(nodes.toSorted((a, b) => weight(b) - weight(a)).slice(0, MAX_SCREENS));
  const kept = nodes.filter((node) => busiest.has(node));
  // dagre keeps ids as an object's keys, where a screen named `constructor` would do harm.
  const ids = new Map(kept.map(({ name }, index) => [name, `s${index}`]));
  const graph = new Graph().setGraph({ nodesep: 28, ranksep: 44, marginx: 16, marginy: 16 });

  const screens = kept.map(({ name, visitCount: visits }, index) => {
    const label = shorten(name, MAX_LETTERS);
    const screen = {
      name,
      label,
      visits,
      x: 0,
      y: 0,
      width: Math.max(96, label.length * NAME_LETTER + 32),
      height: 52,
    };
    graph.setNode(`s${index}`, screen);
    return screen;
  });
  const ways = new Map<string, { from: string; to: string; tools: Set<string>; title: string }>();
  for (const edge of transitions) {
    const [from, to] = [ids.get(edge.from), ids.get(edge.to)];
    if (!from || !to || from === to || ways.size >= MAX_ARROWS) continue;
    const way = ways.get(`${from} ${to}`) ?? { from, to, tools: new Set(), title: `${edge.from} to ${edge.to}` };
    way.tools.add(wayName(edge));
    ways.set(`${from} ${to}`, way);
  }
  const routes = [...ways.values()].map(({ from, to, tools, title }) => {
    const label = shorten([...tools].join(", "), MAX_LETTERS);
    const size = { width: label.length * LABEL_LETTER + 8, height: 16 };
    const route = { title, label, x: 0, y: 0, points: [] as Point[], labelpos: "c", ...size };
    graph.setEdge(from, to, route);
    return route;
  });

  // It writes each position into the objects that it was given.
  layout(graph);
  const { width = 0, height = 0 } = graph.graph();
  const arrows = routes.map((route) => ({ ...route, path: curve(route.points) }));
  return { width, height, omitted: nodes.length - kept.length, screens, arrows };
}
