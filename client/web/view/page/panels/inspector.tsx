import { useEffect, useMemo, useState } from "preact/hooks";
import type { Bounds, Point } from "../../../../../protocol/models/screen.js";
import { contains, Search } from "../../../shared/page/search.js";
import type { Result, ScreenElement } from "../../wire.js";
import { can, type Device, isReady } from "../devices.js";
import { pointOf } from "../screen/gestures.js";
import type { Size } from "../screen/paint.js";
import type { Remote } from "../screen/remote.js";
import { report, useShell } from "../shell.js";
import { Button, Copyable, Notice } from "../ui/parts.js";
import { type Reading, useReading } from "./reading.js";

export interface Inspection extends Reading<Result<"elements">> {
  pointed: ScreenElement | null;
  picked: Result<"selectorAt"> | null;
  point(element: ScreenElement | null): void;
  /** Asks the daemon what is at a point, and copies the selector that finds it again. */
  pick(at: Point): Promise<void>;
}

const boxOf = ({ left, top, right, bottom }: Bounds) => ({
  x: left,
  y: top,
  width: right - left,
  height: bottom - top,
});
const areaOf = ({ bounds }: ScreenElement) => boxOf(bounds).width * boxOf(bounds).height;
const centerOf = ({ left, top, right, bottom }: Bounds) => ({ x: (left + right) / 2, y: (top + bottom) / 2 });
const nameOf = ({ name, id }: ScreenElement) => name || id || "";

const isDisabled = ({ traits }: ScreenElement) => traits.includes("disabled");

/** The smallest element at a point, of those that no dialog or keyboard there covers. */
function elementUnder(elements: ScreenElement[], { x, y }: Point): ScreenElement | null {
  const there = elements.filter(
    ({ bounds }) => x >= bounds.left && x < bounds.right && y >= bounds.top && y < bounds.bottom,
  );
  const front = there.findLastIndex(({ role }) => role === "dialog" || role === "keyboard");
  return there
    .slice(Math.max(0, front))
    .reduce<ScreenElement | null>((best, each) => (best && areaOf(best) < areaOf(each) ? best : each), null);
}

export function useInspection(deviceId: string, isOn: boolean): Inspection {
  const shell = useShell();
  const { link } = shell;
  const read = useMemo(() => (isOn ? () => link.ask("elements", { deviceId }) : undefined), [link, deviceId, isOn]);
  const reading = useReading(deviceId, read);
  const [pointed, point] = useState<ScreenElement | null>(null);
  const [picked, setPicked] = useState<Inspection["picked"]>(null);
  useEffect(() => point(null), [reading.value]);
  const pick = async (at: Point) => {
    try {
      const found = await link.ask("selectorAt", { deviceId, ...at });
      setPicked(found);
      if (!found.selector) return;
      // Safari refuses once the click is over. The panel has a button for that.
      await navigator.clipboard.writeText(JSON.stringify(found.selector)).then(
        () => shell.notify("Copied the selector"),
        () => {},
      );
    } catch (error) {
      report(shell, error);
    }
  };
  return { ...reading, pointed, picked, point, pick };
}

function isStillThere({ value, picked }: Inspection): boolean {
  const near = (a: number, b: number) => Math.abs(a - b) <= 1;
  const was = picked?.element;
  const isIt = ({ name, bounds }: ScreenElement) =>
    name === was?.name && near(bounds.right, was.bounds.right) && near(bounds.bottom, was.bounds.bottom);
  return value?.elements.some(isIt) === true;
}

/** Lies over the screen in place of the touch pad. */
export function Highlights({ inspection, size }: { inspection: Inspection; size: Size }) {
  const { value, pointed, picked, point, pick } = inspection;
  const isLow = pointed !== null && pointed.bounds.top > size.height * 0.08;
  const top = pointed && Math.min(0.92, (isLow ? pointed.bounds.top : pointed.bounds.bottom) / size.height);
  return (
    <>
      <svg
        class="overlay highlights"
        viewBox={`0 0 ${size.width} ${size.height}`}
        aria-hidden="true"
        onPointerMove={(event) => point(elementUnder(value?.elements ?? [], pointOf(event, size)))}
        onPointerLeave={() => point(null)}
        onClick={(event) => pick(pointOf(event, size))}
      >
        {value?.elements.filter(isDisabled).map((element, at) => (
          <rect key={at} class="disabled" {...boxOf(element.bounds)} />
        ))}
        {picked && isStillThere(inspection) && <rect class="picked" {...boxOf(picked.element.bounds)} />}
        {pointed && <rect class="pointed" {...boxOf(pointed.bounds)} />}
      </svg>
      {pointed && (
        <p class={isLow ? "callout callout-above" : "callout"} style={{ top: `${(top ?? 0) * 100}%` }}>
          <b>{pointed.role}</b> {nameOf(pointed)}
          {isDisabled(pointed) && " (disabled)"}
        </p>
      )}
    </>
  );
}

function Picked({ picked: { element, selector }, tap }: { picked: Result<"selectorAt">; tap?(): void }) {
  const { x, y, width, height } = boxOf(element.bounds);
  const facts = {
    Id: element.id,
    Class: element.className,
    Bounds: `${Math.round(width)} × ${Math.round(height)} at ${Math.round(x)}, ${Math.round(y)}`,
    Traits: element.traits.join(", "),
  };
  return (
    <section class="picked-element" aria-label="Chosen element">
      <header>
        <span class="role">{element.role}</span>
        <h3>{nameOf(element)}</h3>
        {tap && <Button label="Tap it" onPress={tap} />}
      </header>
      {selector ? (
        <Copyable text={JSON.stringify(selector)} />
      ) : (
        <p class="faint">It has no text or id, so no selector finds it.</p>
      )}
      <dl>
        {Object.entries(facts).flatMap(([term, fact]) =>
          fact ? [<dt key={term}>{term}</dt>, <dd key={`${term}:`}>{fact}</dd>] : [],
        )}
      </dl>
    </section>
  );
}

export function Inspector({ device, remote, inspection }: { device: Device; remote: Remote; inspection: Inspection }) {
  const [sought, setSought] = useState("");
  const { value, problem, pointed, picked, point, pick, refresh } = inspection;
  if (!isReady(device) || !can(device, "readScreen")) {
    return <Notice icon="inspect" title="This device's screen cannot be read now" />;
  }
  const canTap = picked && !device.isWatchOnly && isStillThere(inspection);
  const tap = canTap ? () => remote.send({ name: "tap", args: centerOf(picked.element.bounds) }) : undefined;
  const shown = value?.elements.filter(({ role, name, id, traits }) => contains(sought, role, name, id, ...traits));
  return (
    <>
      <div class="filters">
        <Search label="Filter elements" value={sought} onChange={setSought} />
        <Button icon="rotate" label="Read again" onPress={refresh} />
      </div>
      {problem && (
        <Notice icon="alert" title="The screen could not be read">
          <p>{problem}</p>
        </Notice>
      )}
      {!value && !problem && <div class="loading" />}
      <ul class="rows" aria-label="Elements" onPointerLeave={() => point(null)}>
        {shown?.map((element, index) => (
          <li key={index}>
            <button
              type="button"
              class={element === pointed ? "element is-pointed" : "element"}
              onPointerEnter={() => point(element)}
              onFocus={() => point(element)}
              onClick={() => pick(centerOf(element.bounds))}
            >
              <span class="role">{element.role}</span>
              <span class={element.name && !isDisabled(element) ? "" : "faint"}>
                {isDisabled(element) && <span class="disabled-mark">disabled</span>}
                {element.name || element.className.split(".").at(-1)}
              </span>
              <code>{element.id?.split(":id/").at(-1)}</code>
            </button>
          </li>
        ))}
      </ul>
      {picked && <Picked picked={picked} tap={tap} />}
    </>
  );
}
