import { setTimeout as sleep } from "node:timers/promises";
import { type ErrorCode, hasCode, messageOf } from "../../../protocol/errors.js";
import type { Capability } from "../../../protocol/models/capabilities.js";
import type { Observation, ObservedElement } from "../../../protocol/models/observation.js";
import type { ListedDevice } from "../../../protocol/tools/devices.js";
import type { ToolArguments, ToolName } from "../../../protocol/tools/index.js";
import type { HandsetClient } from "../../library/client.js";
import type { Lease } from "../../library/lease.js";
import type { ToolAnswer, ToolParameters } from "../../library/results.js";

const SETTINGS = { android: "com.android.settings", ios: "com.apple.Preferences" };
export const ABSENT_APP = "dev.handset.absent";
/** A cold emulator on a shared CI machine takes many seconds to draw an app. */
const PATIENCE_MS = 30_000;
/** Settings on iOS may open on the page that it last showed. */
const BACK_BUTTON = "BackButton";
const MAX_PAGES_BACK = 4;
const POLL_MS = 200;
/** Long enough for a cold start of the companion or the on-device server. */
const CALL_TIMEOUT_MS = 120_000;

/** One thing that every device must do. It relies only on built-in apps, and on no language. */
export interface Check {
  name: string;
  needs: readonly Capability[];
  /** On other devices it is left out of the report. */
  appliesTo?(device: ListedDevice): boolean;
  run(subject: Subject): Promise<void>;
}

export interface SubjectOptions {
  signal?: AbortSignal;
  /** How long a screen may take to show what a check waits for. */
  patienceMs?: number;
  pollMs?: number;
  /** As in a replay: a recording keeps only their size. */
  picturesAreBlank?: boolean;
}

/** Ends a check that this device gives no way to try. */
export class Skip extends Error {}

export function skipIfUnsupported(error: unknown): never {
  throw hasCode(error, "unsupported") ? new Skip(messageOf(error)) : error;
}

export function verify(holds: unknown, otherwise: string): asserts holds {
  if (!holds) throw new Error(otherwise);
}

export async function verifyRefused(call: Promise<unknown>, ...codes: ErrorCode[]): Promise<void> {
  const code = codes.join(" or ");
  const error = await call.then(
    () => verify(false, `It succeeded, and should have failed with ${code}.`),
    (error: unknown) => error,
  );
  verify(hasCode(error, ...codes), `It should have failed with ${code}, and said: ${messageOf(error)}`);
}

export const labelOf = (element: ObservedElement) => element.text || element["content-desc"] || "";

/** The words on a screen, from the top. Those with digits are left out: clocks and counts change by themselves. */
export function wordsOn({ elements }: Observation): string[] {
  return elements.text.map(labelOf).filter((each) => each !== "" && !/\d/.test(each));
}

export function withId({ elements }: Observation, id: string): ObservedElement | undefined {
  return [...elements.clickable, ...elements.text].find((each) => each["resource-id"] === id);
}

/** The label nearest the middle of the screen that occurs once. In Settings that is a row which opens a page. */
export function middleRow(screen: Observation): string {
  const words = wordsOn(screen);
  const switches = screen.elements.clickable.filter(({ checkable }) => checkable);
  const isLevel = ({ bounds: a }: ObservedElement, { bounds: b }: ObservedElement) =>
    a.top < b.bottom && b.top < a.bottom;
  const isBesideSwitch = (element: ObservedElement) => switches.some((each) => isLevel(each, element));
  // WebDriverAgent gives a row's label on the row and again on its text.
  const isOfOneRow = (element: ObservedElement) =>
    screen.elements.text.every((each) => labelOf(each) !== labelOf(element) || isLevel(each, element));
  const distance = ({ bounds }: ObservedElement) => Math.abs(bounds.top + bounds.bottom - screen.screenSize.height);
  const label = screen.elements.text
    .filter((each) => !isBesideSwitch(each) && isOfOneRow(each))
    .toSorted((a, b) => distance(a) - distance(b))
    .map(labelOf)
    .find((each) => words.includes(each));
  verify(label, "Settings shows no label that occurs only once.");
  return label;
}

/** The leased device, as a check uses it. */
export class Subject {
  /** The one app that every device has. */
  readonly settingsId: string;

  constructor(
    readonly client: HandsetClient,
    readonly lease: Lease,
    readonly device: ListedDevice,
    readonly options: SubjectOptions = {},
  ) {
    this.settingsId = SETTINGS[device.platform];
  }

  tool<Name extends ToolName>(name: Name, args?: ToolArguments<Name>): Promise<ToolAnswer<Name>> {
    const parameters = [args, { signal: this.options.signal, timeoutMs: CALL_TIMEOUT_MS }];
    return this.lease.tool(name, ...(parameters as ToolParameters<Name>));
  }

  /** Looks until something is found. `what` completes "The screen never…". */
  async untilTrue<T>(what: string, look: () => Promise<T | false>): Promise<T> {
    const { signal, patienceMs = PATIENCE_MS, pollMs = POLL_MS } = this.options;
    for (let looks = 1, deadline = performance.now() + patienceMs; ; looks++) {
      const late = looks > 2 && performance.now() > deadline;
      const found = await look().catch((error) => {
        if (late || !hasCode(error, "screen_unreadable")) throw error;
      });
      if (found) return found;
      verify(!late, `The screen never ${what}, in ${patienceMs / 1000} s.`);
      await sleep(pollMs, undefined, { signal });
    }
  }

  /** Reads the screen until it fits. */
  until(what: string, fits: (screen: Observation) => boolean): Promise<Observation> {
    return this.untilTrue(what, async () => {
      const screen = await this.tool("observe");
      return fits(screen) && screen;
    });
  }

  untilChangedFrom(before: Observation, what: string): Promise<Observation> {
    return this.until(what, (now) => wordsOn(now).length > 0 && wordsOn(now).join() !== wordsOn(before).join());
  }

  /** As `until`, once two reads agree. */
  untilSteady(what: string, fits: (screen: Observation) => boolean): Promise<Observation> {
    let earlier: string | undefined;
    return this.until(what, (screen) => {
      const words = wordsOn(screen).join();
      const steady = words === earlier;
      earlier = words;
      return steady && fits(screen);
    });
  }

  /** Starts Settings afresh, and gives its first page. */
  async openSettings(): Promise<Observation> {
    await this.tool("launchApp", { appId: this.settingsId, coldBoot: true });
    const isDrawn = (screen: Observation) => wordsOn(screen).length >= 5 || Boolean(withId(screen, BACK_BUTTON));
    for (let pages = 0; ; pages++) {
      const screen = await this.untilSteady("showed Settings", isDrawn);
      if (pages === MAX_PAGES_BACK || !withId(screen, BACK_BUTTON)) return screen;
      await this.tool("tapOn", { elementId: BACK_BUTTON });
    }
  }

  /** Opens one of Android's `android.settings` actions. A virtual device has no shell, and takes it as a link. */
  async startAction(name: string, extras: string[] = []): Promise<void> {
    const action = `android.settings.${name}`;
    if (this.device.kind === "virtual") return void (await this.tool("openLink", { url: `action:${action}` }));
    const { stdout = "", stderr = "" } = await this.tool("openShell", {
      command: ["am", "start", "-W", "-a", action, ...extras],
    });
    if (/^Error|Exception/m.test(`${stdout}\n${stderr}`)) throw new Skip(`Its Settings does not offer ${action}`);
  }

  async tapMiddleOf({ bounds: { left, top, right, bottom } }: ObservedElement): Promise<void> {
    await this.tool("tapAt", { x: (left + right) / 2, y: (top + bottom) / 2 });
  }

  /** Runs `putBack` however `work` ends, even when the selftest is interrupted. The first failure is the one told. */
  async undoing(work: () => Promise<void>, putBack: (subject: Subject) => Promise<unknown>): Promise<void> {
    const uninterrupted = new Subject(this.client, this.lease, this.device, { ...this.options, signal: undefined });
    try {
      await work();
    } catch (error) {
      await putBack(uninterrupted).catch((also: unknown) => {
        if (!(error instanceof Skip))
          throw new Error(`${messageOf(error)} Putting it back failed too: ${messageOf(also)}`);
      });
      throw error;
    }
    await putBack(uninterrupted);
  }
}
