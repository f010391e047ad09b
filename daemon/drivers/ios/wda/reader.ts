import { z } from "zod";
import { HandsetError } from "../../../../protocol/errors.js";
import type { Bounds, Element, Screen } from "../../../../protocol/models/screen.js";
import type { Context } from "../../../runtime/context.js";
import { hasSize } from "../../../screen/geometry.js";
import { descendants } from "../screen/accessibility.js";
import { MIN_IPAD_WIDTH } from "../screen/bars.js";
import { exactCenterOf, holdsOrTouches, type Size, spans } from "../screen/geometry.js";
import { type LaunchedApp, SPRINGBOARD } from "../screen/launched-app.js";
import { isWide } from "../screen/pose.js";
import type { WdaClient } from "./client.js";
import { screenOf } from "./elements.js";
import { isRefusal } from "./http.js";
import { activeApp, activeElement, displayOf, unlessRefused } from "./queries.js";
import { nodesIn, parseSource, type SourceNode, shortType } from "./source.js";

const alertsIn = (application: SourceNode) =>
  nodesIn(application).filter(({ type }) => type === "Alert" || type === "Sheet");

/** An alert's text is that of its labels. */
function showsAlert(application: SourceNode, text: string): boolean {
  return alertsIn(application).some((alert) => {
    const labels = nodesIn(alert).filter(({ type, label }) => type === "StaticText" && label);
    return text === "" || labels.some(({ label }) => text.includes(label));
  });
}

/** Reads the screen through WebDriverAgent, and keeps what input needs to know of the last read. */
export class WdaReader {
  /** Undefined once the screen may have turned, or another app have come to the front. */
  size: Size | undefined;
  focusedField: Element | undefined;
  #readSystemAlert = false;
  #statusBar: { width: number; height: number } | undefined;

  constructor(
    private readonly client: WdaClient,
    private readonly launched: LaunchedApp,
  ) {}

  async read(ctx: Context): Promise<Screen> {
    // First, so that the tree is as fresh as it can be for a touch.
    const alert = await unlessRefused(this.client.get("/alert/text", z.string().catch(""), ctx));
    const inFront = await this.#source(ctx);
    const lacksAlert = alert !== undefined && !showsAlert(inFront, alert);
    const system = lacksAlert ? await this.#onSpringBoard(ctx, () => this.#source(ctx)) : undefined;
    const hasFoundAlert = system !== undefined && alertsIn(system).length > 0;
    this.#readSystemAlert = hasFoundAlert;
    const application = hasFoundAlert ? { ...system, bundleId: SPRINGBOARD } : inFront;

    const screen = screenOf(application);
    const [root] = screen.roots;
    this.size = { width: screen.width, height: screen.height };
    const hasKeyboard = nodesIn(application).some(({ type }) => type === "Keyboard");
    this.focusedField = hasKeyboard ? await this.#markFocus(root, ctx) : undefined;
    const appId = application.bundleId ?? (await unlessRefused(activeApp(this.client, ctx)))?.bundleId;
    const trouble = await unlessRefused(this.launched.trouble(appId, ctx));
    const statusBar = await this.#statusBarOver(root, ctx);
    return {
      ...screen,
      rotation: await this.#rotationOf(screen, ctx),
      ...(appId && { appId }),
      ...(trouble && { trouble }),
      ...(statusBar && { systemBars: [statusBar] }),
      ...(lacksAlert && !hasFoundAlert && { incomplete: true }),
    };
  }

  /** WebDriverAgent takes a gesture's points to be of the app in front, so it must be the one that was read. */
  onWhatWasRead<T>(ctx: Context, gesture: () => Promise<T>): Promise<T> {
    const isOnSystemAlert = this.#readSystemAlert;
    this.#readSystemAlert = false;
    return isOnSystemAlert ? this.#onSpringBoard(ctx, gesture) : gesture();
  }

  forget(): void {
    this.size = undefined;
    this.focusedField = undefined;
    if (this.#statusBar?.height === 0) this.#statusBar = undefined;
    this.#readSystemAlert = false;
  }

  /** A system alert is SpringBoard's, and `respectSystemAlerts` works only in a session that names an app. */
  async #onSpringBoard<T>(ctx: Context, work: () => Promise<T>): Promise<T> {
    const prefer = (defaultActiveApplication: string) =>
      this.client.post("/appium/settings", { settings: { defaultActiveApplication } }, ctx);
    try {
      await prefer(SPRINGBOARD);
      return await work();
    } finally {
      await prefer("auto").catch(() => this.client.forgetSession());
    }
  }

  async #source(ctx: Context): Promise<SourceNode> {
    const unreadable = (why: string) =>
      new HandsetError("screen_unreadable", `The screen is unreadable: ${why} Screenshots work.`);
    const xml = await this.client.get("/source", z.string(), ctx).catch((error: unknown) => {
      if (!isRefusal(error)) throw error;
      throw unreadable(`the app may be starting or frozen. Try again, or launch it again. ${error.message}.`);
    });
    const application = await parseSource(xml);
    if (!hasSize(application.bounds)) throw unreadable("the app in front has no window yet. Try again.");
    return application;
  }

  /** The page source does not say which field has the keyboard. It may have moved since, so the nearest will do. */
  async #markFocus(root: Element, ctx: Context): Promise<Element | undefined> {
    const fields = descendants(root).filter(({ role }) => role === "field");
    const active = fields.length > 0 ? await activeElement(this.client, ctx) : undefined;
    if (!active?.rect) return undefined;
    const { type = "", rect, "attribute/name": name } = active;
    const distance = ({ bounds }: Element) => Math.hypot(bounds.left - rect.x, bounds.top - rect.y);
    const [field] = fields
      .filter(({ className, id, label }) => className === shortType(type) && (!name || name === (id ?? label)))
      .sort((a, b) => distance(a) - distance(b) || Number(a.hidden ?? 0) - Number(b.hidden ?? 0));
    if (field) field.focused = true;
    return field;
  }

  /** An app that has a control of its own there has hidden it. */
  async #statusBarOver(root: Element, ctx: Context): Promise<Bounds | undefined> {
    const { bounds } = root;
    if (this.#statusBar?.width !== bounds.right) {
      const display = await unlessRefused(displayOf(this.client, ctx));
      // It has no height while the app in front hides it, and in landscape.
      const { width = 0, height = 0 } = display?.statusBarSize ?? {};
      this.#statusBar = { width: bounds.right, height: width === bounds.right ? height : 0 };
    }
    const strip = { ...bounds, bottom: this.#statusBar.height };
    const isThere = (each: Element) =>
      each.clickable &&
      !each.hidden &&
      !spans(each.bounds, bounds) &&
      holdsOrTouches(strip, exactCenterOf(each.bounds));
    return hasSize(strip) && !descendants(root).some(isThere) ? strip : undefined;
  }

  /** Only an iPad turns upside down. */
  async #rotationOf(size: Size, ctx: Context): Promise<number> {
    const byShape = isWide(size) ? 1 : 0;
    if (!isWide(size) && size.width < MIN_IPAD_WIDTH) return byShape;
    const told = await unlessRefused(this.client.get("/rotation", z.object({ z: z.number() }), ctx));
    const rotation = told ? (4 - told.z / 90) % 4 : byShape;
    return rotation % 2 === byShape ? rotation : byShape;
  }
}
