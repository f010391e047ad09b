import { HandsetError, hasCode, isActionFailure } from "../../protocol/errors.js";
import type { Target } from "../../protocol/models/selector.js";
import type { ToolArguments, ToolName, ToolOutput } from "../../protocol/tools/index.js";
import type { Layout } from "../screen/layout.js";
import { likeness, quote } from "../screen/text.js";
import type { ScreenWatcher } from "../targeting/screen-watcher.js";
import type { Edge, Graph, ScreenNode } from "./graph.js";
import type { Graphs } from "./graphs.js";
import { describePath, shortestPath } from "./paths.js";
import { isBack } from "./steps.js";
import type { Place, Tracker } from "./tracker.js";

const MAX_STEPS = 50;
/** How long a step may take to show the screen that it should. */
const ARRIVAL_MS = 5000;
/** Going back is not followed by loading, so another screen that lasts this long is where it led. */
const BACK_MS = 500;
const MAX_SUGGESTIONS = 10;

type Request = Pick<ToolArguments<"navigateTo">, "targetScreen" | "appId" | "dryRun">;

function findTarget(graphs: Graphs, watcher: ScreenWatcher, { targetScreen, appId }: Request, here?: Place): Place {
  const candidates = graphs.apps({ platform: watcher.call.info.platform, appId }).map((app) => graphs.open(app));
  candidates.sort((a, b) => Number(b === here?.graph) - Number(a === here?.graph));
  for (const graph of candidates) {
    const node = graph.named(targetScreen);
    if (node) return { graph, node };
  }
  const names = candidates.flatMap(({ screens }) => screens.map(({ name }) => name));
  names.sort((a, b) => likeness(b, targetScreen) - likeness(a, targetScreen));
  const listed = names.slice(0, MAX_SUGGESTIONS).map((name) => quote(name));
  const known = names.length > 0 ? `Known screens include ${listed.join(", ")}.` : "None has been seen yet.";
  const message = `No screen named ${quote(targetScreen)} is known${appId ? ` in ${appId}` : ""}. ${known}`;
  throw new HandsetError("no_path", `${message} A screen is learnt when it is read, as by snapshot.`);
}

/** One call of navigateTo. */
class Walk {
  readonly #taken: Edge[] = [];
  readonly #failed = new Set<Edge>();
  readonly #graph: Graph;
  readonly #goal: ScreenNode;

  constructor(
    private readonly tracker: Tracker,
    private readonly watcher: ScreenWatcher,
    target: Place,
    private layout: Layout,
    private here: Place | undefined,
  ) {
    this.#graph = target.graph;
    this.#goal = target.node;
  }

  get #node(): ScreenNode | undefined {
    return this.here?.graph === this.#graph ? this.here.node : undefined;
  }

  preview(): ToolOutput<"navigateTo"> {
    const path = this.#plan();
    if (!path && !this.#node) {
      const message = `${this.#graph.appId} is not in front, and the path depends on where it opens. Launch it first.`;
      throw new HandsetError("no_path", message);
    }
    if (!path) throw this.#noPath();
    const message = `${quote(this.#goal.name)} is ${path.length} step(s) away`;
    return { ...this.#progress(), message, path: describePath(this.#graph, path) };
  }

  async go(): Promise<ToolOutput<"navigateTo">> {
    if (!this.#node && !this.#plan()) await this.#launch();
    while (this.#node !== this.#goal) {
      const [edge] = this.#plan() ?? [];
      if (!edge || this.#taken.length === MAX_STEPS) throw this.#noPath();
      await this.#take(edge);
    }
    const { length } = this.#taken;
    const name = quote(this.#goal.name);
    return { ...this.#progress(), message: length ? `Reached ${name} in ${length} step(s)` : `Already on ${name}` };
  }

  /** Of equal steps it prefers one whose element is in sight, and then the latest. */
  #plan(): Edge[] | undefined {
    const isInSight = ({ from, tool, args }: Edge) =>
      from === this.#node?.id &&
      (tool !== "tapOn" || (args && this.watcher.matches(this.layout, args).some(({ visible }) => visible)));
    const edges = this.#graph.edges.filter((edge) => !this.#failed.has(edge)).reverse();
    const inSight = edges.filter(isInSight);
    return shortestPath([...inSight, ...edges.filter((edge) => !inSight.includes(edge))], this.#node, this.#goal);
  }

  async #launch(): Promise<void> {
    const { call } = this.watcher;
    const { appId } = this.#graph;
    this.tracker.lose(call.info.deviceId);
    await call.run("launchApp", { appId });
    // A splash screen may come first, from which nothing leads on.
    await this.#await(`${appId} to open`, () => this.#node !== undefined && this.#plan() !== undefined);
  }

  async #take(edge: Edge): Promise<void> {
    const { call } = this.watcher;
    const from = this.#node;
    const expected = quote(this.#graph.byId(edge.to)?.name ?? "");
    const step = `Step ${this.#taken.length + 1}, ${edge.tool} ${JSON.stringify(edge.args)},`;
    const fail = (what: string, code: HandsetError["code"] = "action_failed") => {
      const cure = edge.afterTyping
        ? "That step has only worked after text was typed, and typed text is never stored. Type it, then try again."
        : "Take a snapshot and go on from there; another navigateTo avoids that step if it can.";
      return new HandsetError(code, `${step} ${what} ${cure}`, { details: this.#progress() });
    };
    call.ctx.progress({ message: `Going to ${expected}` });
    try {
      await this.#perform(edge);
    } catch (error) {
      this.tracker.lose(call.info.deviceId);
      if (!isActionFailure(error)) throw error;
      this.#graph.missed(edge);
      throw fail(`failed: ${error.message}`, error.code);
    }
    this.#taken.push(edge);
    this.tracker.acted(call.info.deviceId, () => edge, edge.afterTyping);
    const { clock } = call.ctx;
    const started = clock.monotonic();
    const wentBackElsewhere = () => isBack(edge) && this.#node !== undefined && this.#node !== from;
    const hasArrived = () => this.#node?.id === edge.to || this.#node === this.#goal;
    await this.#await(expected, () => hasArrived() || (wentBackElsewhere() && clock.monotonic() - started > BACK_MS));
    if (hasArrived()) return;
    this.#failed.add(edge);
    // Where back leads depends on how the screen was reached, so it is no fault of the step.
    if (wentBackElsewhere()) return;
    this.#graph.missed(edge);
    const { trouble } = this.layout.screen;
    if (trouble) throw fail(`was followed by trouble: ${trouble.message}`, "app_crashed");
    throw fail(`should have led to ${expected}, but the device shows ${this.#whereabouts()}.`);
  }

  async #perform({ tool, args = {} }: Edge): Promise<void> {
    const { call, screenState } = this.watcher;
    const run = () => call.run(tool as ToolName, args as ToolArguments<ToolName>);
    try {
      await run();
    } catch (error) {
      const mayBeScrolledAway = tool === "tapOn" && hasCode(error, "element_not_found", "element_not_ready");
      if (!mayBeScrolledAway || !(await this.#scrollTo(args))) throw error;
      await run();
    } finally {
      // Refs must not outlive the page, and a tool that is run within another leaves that to its caller.
      if (tool === "openLink" || tool === "launchApp") screenState.refs.leavePage();
    }
  }

  async #scrollTo({ container, text, elementId }: Target): Promise<boolean> {
    const { call } = this.watcher;
    if (!call.info.capabilities.includes("swipe")) return false;
    const lookFor = container?.text === undefined ? { text, elementId } : container;
    // The top of a list is never far, whereas its end may be.
    for (const direction of ["down", "up"] as const) {
      try {
        await call.run("swipeOn", { direction, lookFor });
        return true;
      } catch (error) {
        if (!hasCode(error, "element_not_found")) throw error;
      }
    }
    return false;
  }

  async #await(what: string, isThere: () => boolean): Promise<void> {
    await this.watcher.watch(ARRIVAL_MS, (layout) => {
      this.layout = layout;
      this.here = this.tracker.saw(this.watcher.call.info, layout.screen);
      return isThere() ? { found: true } : { waitingFor: what, isFinal: layout.screen.trouble?.kind === "crashed" };
    });
  }

  #whereabouts(): string {
    return this.#node ? quote(this.#node.name) : (this.layout.screen.appId ?? "another app");
  }

  #noPath(): HandsetError {
    const message =
      `No known path leads from ${this.#whereabouts()} to ${quote(this.#goal.name)}. ` +
      "Go that way once, with a snapshot after each step, and it is learnt.";
    return new HandsetError("no_path", message, { details: this.#progress() });
  }

  #progress() {
    return {
      appId: this.#graph.appId,
      currentScreen: this.#node?.name ?? null,
      targetScreen: this.#goal.name,
      stepsExecuted: this.#taken.length,
      path: describePath(this.#graph, this.#taken),
    };
  }
}

export async function navigate(graphs: Graphs, tracker: Tracker, watcher: ScreenWatcher, request: Request) {
  const layout = await watcher.read();
  const here = tracker.saw(watcher.call.info, layout.screen);
  const walk = new Walk(tracker, watcher, findTarget(graphs, watcher, request, here), layout, here);
  return request.dryRun ? walk.preview() : walk.go();
}
