import type { Screen } from "../../protocol/models/screen.js";
import type { Core } from "../calls/core.js";
import type { ReportedDevice } from "../drivers/driver.js";
import { Backlog } from "../runtime/backlog.js";
import { type ScreenIdentity, screenIdentity } from "../screen/identity.js";
import { isField, layoutOf } from "../screen/layout.js";
import { contentOf, withoutCount } from "../screen/text.js";
import type { DeviceSecrets } from "../secrets/device-secrets.js";
import type { Graph, ScreenNode, Step } from "./graph.js";
import type { Graphs } from "./graphs.js";
import { linkOf } from "./steps.js";
import { TypedText } from "./typed-text.js";

/** Once a read has followed an action, later screens are put down to it for this long, as after a spinner. */
const EFFECT_MS = 10_000;

export interface Place {
  graph: Graph;
  node: ScreenNode;
}

interface Pending {
  from?: Place;
  /** Asked only when the action turns out to lead somewhere. */
  step(): Step;
  at: number;
  isFollowedByRead: boolean;
  /** The screens that it has been seen to lead to. */
  reached: Set<ScreenNode>;
}

interface Trip {
  /** Where the device was at the last read, and what that read showed. */
  place?: Place;
  screen?: Screen;
  /** Text has been typed since it came there. */
  hasTyped?: boolean;
  pending?: Pending;
}

/** Follows each device through its apps, by the reads and the actions that calls make anyway. */
export class Tracker {
  readonly typed = new TypedText();
  /** The device that was read last comes last. */
  readonly #trips = new Map<string, Trip>();
  /** What the calls that have ended are yet to teach it. `catchUp` before asking anything of it, or of the graphs. */
  readonly backlog = new Backlog();

  constructor(
    private readonly core: Pick<Core, "clock" | "events" | "secrets">,
    private readonly graphs: Graphs,
  ) {
    core.events.on("device", ({ event, deviceId, device }) => {
      this.backlog.catchUp();
      if (event === "removed" || device.state !== "booted") this.lose(deviceId);
    });
  }

  /** Where one device, or each, was last seen: the latest first. */
  places(deviceId?: string): Place[] {
    return [...this.#trips]
      .flatMap(([id, { place }]) => (id === (deviceId ?? id) && place && this.graphs.holds(place.graph) ? [place] : []))
      .reverse();
  }

  lose(deviceId: string): void {
    this.#trips.delete(deviceId);
  }

  /** `step` is given the screen that the action was done on, where that is known. */
  acted(deviceId: string, step: (screen: Screen | undefined) => Step, isTyping = false): void {
    const trip = this.#trips.get(deviceId) ?? {};
    this.#trips.set(deviceId, trip);
    // After two actions with no read between them, nothing says where the second began.
    const { place: from, screen } = trip.pending?.isFollowedByRead === false ? ({} as Trip) : trip;
    trip.hasTyped ||= isTyping;
    const afterTyping = trip.hasTyped;
    trip.pending = {
      from,
      step: () => ({ ...step(screen), afterTyping }),
      at: this.core.clock.monotonic(),
      isFollowedByRead: false,
      reached: new Set(),
    };
  }

  /** `quick` is the same screen without the items of its bars. It decides the identity, as most reads are like it. */
  saw({ deviceId, platform }: ReportedDevice, screen: Screen, quick = screen): Place | undefined {
    const trip = this.#trips.get(deviceId) ?? {};
    this.lose(deviceId);
    if (screen.appId === undefined || screen.trouble) return undefined;
    this.#trips.set(deviceId, trip);
    this.#noteFields(screen);
    const graph = this.graphs.open({ platform, appId: screen.appId });
    const node = this.#nodeOf(graph, screen, quick, this.core.secrets.of(deviceId));
    if (!node) {
      this.lose(deviceId);
      return undefined;
    }
    const place = { graph, node };
    if (trip.place?.node !== place.node) this.#arrive(trip, place);
    if (trip.pending) trip.pending.isFollowedByRead = true;
    trip.place = place;
    trip.screen = screen;
    return place;
  }

  #arrive(trip: Trip, { graph, node }: Place): void {
    const { clock } = this.core;
    graph.visit(node, clock.now());
    trip.hasTyped = false;
    const { pending, place: last } = trip;
    const isEffect = pending && (!pending.isFollowedByRead || clock.monotonic() - pending.at < EFFECT_MS);
    if (!isEffect) {
      if (last?.graph === graph) graph.connect(last.node, node, {});
      return;
    }
    const from = pending.from?.graph === graph ? pending.from.node : undefined;
    if (from === node || pending.reached.has(node)) return;
    pending.reached.add(node);
    const step = pending.step();
    if (linkOf(step)) graph.connect(from, node, { ...step, afterTyping: false });
    else if (from) graph.connect(from, node, step);
  }

  /** A field's content was typed, whether or not through handset. */
  #noteFields(screen: Screen): void {
    for (const { node } of layoutOf(screen).items) {
      const content = isField(node.element) ? contentOf(node.element) : undefined;
      if (content && content !== node.element.hint) this.typed.add(content);
    }
  }

  /** Undefined for a new screen that may be named after a secret from before a restart. */
  #nodeOf(graph: Graph, screen: Screen, quick: Screen, secrets: DeviceSecrets): ScreenNode | undefined {
    // A screen that is known owes nothing to typed text, even if someone has since typed its title.
    const plain = screenIdentity(quick);
    const known = graph.byKey(plain.key);
    if (known) return known;
    const identity = this.#withoutTyped(quick, plain);
    const { name } = screen === quick ? identity : this.#withoutTyped(screen, screenIdentity(screen));
    const { key } = identity;
    if (secrets.mayHoldLost(name, screen)) return graph.byKey(key);
    return graph.byKey(key) ?? graph.add(key, this.typed.isIn(name) ? `Screen ${key.slice(0, 6)}` : name);
  }

  #withoutTyped(screen: Screen, plain: ScreenIdentity): ScreenIdentity {
    const echoes = layoutOf(screen)
      .items.filter(({ kind, node, names }) => kind !== "control" && !node.list && this.typed.isIn(names[0]))
      .map(({ names }) => withoutCount(names[0] ?? ""));
    return echoes.length > 0 ? screenIdentity(screen, echoes) : plain;
  }
}
