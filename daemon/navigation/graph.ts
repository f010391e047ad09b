import type { Platform } from "../../protocol/models/device.js";

const MAX_SCREENS = 200;
const MAX_TRANSITIONS = 1000;
/** Every row of a list leads to the same screen, and a few of them are enough. */
const MAX_WAYS_BETWEEN = 3;

export interface ScreenNode {
  id: number;
  /** Its identity, which is a hash. */
  key: string;
  /** Unique in its graph. */
  name: string;
  visits: number;
  visitedAt: number;
}

/** What was done. Without `args` it cannot be repeated, and without `tool` the screen changed by itself. */
export interface Step {
  tool?: string;
  args?: Record<string, unknown>;
  afterTyping?: boolean;
}

export interface Edge extends Step {
  id: number;
  /** Absent for a link that was opened from outside the app. */
  from?: number;
  to: number;
  count: number;
  /** How often it has failed since it last worked. */
  misses: number;
}

interface Stored {
  lastId: number;
  screens: ScreenNode[];
  edges: Edge[];
}

/** One app's screens and the ways between them. Both are kept in order of use, and the oldest make room. */
export class Graph {
  readonly #screens: Map<string, ScreenNode>;
  #edges: Edge[];
  #lastId: number;

  constructor(
    readonly platform: Platform,
    readonly appId: string,
    stored: string | undefined,
    private readonly changed: () => void,
  ) {
    const { lastId, screens, edges }: Stored = stored ? JSON.parse(stored) : { lastId: 0, screens: [], edges: [] };
    this.#screens = new Map(screens.map((screen) => [screen.key, screen]));
    this.#edges = edges;
    this.#lastId = lastId;
  }

  get screens(): ScreenNode[] {
    return [...this.#screens.values()];
  }

  get edges(): readonly Edge[] {
    return this.#edges;
  }

  byKey(key: string): ScreenNode | undefined {
    return this.#screens.get(key);
  }

  byId(id: number | undefined): ScreenNode | undefined {
    return this.screens.find((screen) => screen.id === id);
  }

  /** In any letter case, since names are unique regardless of it. */
  named(name: string): ScreenNode | undefined {
    const wanted = name.trim().toLowerCase();
    return this.screens.find((screen) => screen.name.toLowerCase() === wanted);
  }

  add(key: string, name: string): ScreenNode {
    let unique = name;
    for (let copy = 2; this.named(unique); copy++) unique = `${name} ${copy}`;
    const [oldest] = this.#screens.values();
    if (oldest && this.#screens.size >= MAX_SCREENS) {
      this.#screens.delete(oldest.key);
      this.#edges = this.#edges.filter(({ from, to }) => from !== oldest.id && to !== oldest.id);
    }
    const screen = { id: ++this.#lastId, key, name: unique, visits: 0, visitedAt: 0 };
    this.#screens.set(key, screen);
    return screen;
  }

  visit(screen: ScreenNode, now: number): void {
    screen.visits++;
    screen.visitedAt = now;
    this.#screens.delete(screen.key);
    this.#screens.set(screen.key, screen);
    this.changed();
  }

  connect(from: ScreenNode | undefined, to: ScreenNode, { tool, args, afterTyping }: Step): Edge | undefined {
    // Another device may have pushed it out meanwhile.
    if (from && this.byKey(from.key) !== from) return undefined;
    const ways = this.#edges.filter((edge) => edge.from === from?.id && edge.to === to.id);
    const known = ways.find((edge) => edge.tool === tool && JSON.stringify(edge.args) === JSON.stringify(args));
    const edge = known ?? {
      id: ++this.#lastId,
      from: from?.id,
      to: to.id,
      tool,
      args,
      afterTyping,
      count: 0,
      misses: 0,
    };
    edge.count++;
    edge.misses = 0;
    edge.afterTyping = (edge.afterTyping && afterTyping) || undefined;
    const spare = ways.length < MAX_WAYS_BETWEEN ? undefined : (ways.find((way) => !way.args) ?? ways[0]);
    this.#edges = [...this.#edges.filter((each) => each !== (known ?? spare)), edge].slice(-MAX_TRANSITIONS);
    this.changed();
    return edge;
  }

  missed(edge: Edge): void {
    edge.misses++;
    this.changed();
  }

  serialize(): string {
    return JSON.stringify({ lastId: this.#lastId, screens: this.screens, edges: this.#edges } satisfies Stored);
  }
}
