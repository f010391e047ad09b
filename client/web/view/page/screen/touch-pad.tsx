import { useEffect, useRef, useState } from "preact/hooks";
import type { Point } from "../../../../../protocol/models/screen.js";
import { gestureOf, keyOf, pinchPaths, pointOf, scrollOf } from "./gestures.js";
import type { Size } from "./paint.js";
import type { Remote } from "./remote.js";
import { Fingers } from "./touches.js";

const WHEEL_GATHER_MS = 80;
const PIXELS_PER_LINE = 16;

interface Press {
  from: Point;
  startedAt: number;
  isPinch: boolean;
}

/** Turns the pointer, the wheel and the keyboard into input for the device under it. */
export function TouchPad({ remote, size }: { remote: Remote; size: Size }) {
  const press = useRef<Press | null>(null);
  const wheel = useRef({ at: { x: 0, y: 0 }, delta: { x: 0, y: 0 }, timer: 0 });
  const keys = useRef<HTMLTextAreaElement>(null);
  const [paths, setPaths] = useState<Point[][]>([]);
  useEffect(() => () => clearTimeout(wheel.current.timer), []);

  const draw = (event: PointerEvent) => {
    const at = pointOf(event, size);
    const from = press.current?.from;
    if (press.current?.isPinch ?? event.altKey) setPaths(pinchPaths(from ?? at, at, size));
    else setPaths((last) => (from ? [[from, at]] : last.length > 0 ? [] : last));
  };
  const down = (event: PointerEvent) => {
    if (event.button !== 0 || !event.isPrimary) return;
    (event.currentTarget as Element).setPointerCapture(event.pointerId);
    // On a phone the focus would raise the browser's own keyboard at each tap.
    if (event.pointerType === "mouse") keys.current?.focus({ preventScroll: true });
    press.current = { from: pointOf(event, size), startedAt: event.timeStamp, isPinch: event.altKey };
    draw(event);
  };
  const forget = () => {
    press.current = null;
    setPaths([]);
  };
  const up = (event: PointerEvent) => {
    if (!press.current || !event.isPrimary) return;
    const ms = event.timeStamp - press.current.startedAt;
    const input = gestureOf({ ...press.current, to: pointOf(event, size), ms }, size);
    if (input) remote.send(input);
    forget();
  };

  // A wheel gives dozens of events for one flick. They are summed while the device is busy with the last swipe.
  const scroll = () => {
    const gathered = wheel.current;
    gathered.timer = remote.isBusy ? window.setTimeout(scroll, WHEEL_GATHER_MS) : 0;
    const input = remote.isBusy ? null : scrollOf(gathered.at, gathered.delta, size);
    if (!input) return;
    gathered.delta = { x: 0, y: 0 };
    remote.send(input);
  };
  const gather = (event: WheelEvent) => {
    if (event.ctrlKey) return;
    event.preventDefault();
    const gathered = wheel.current;
    const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : PIXELS_PER_LINE;
    const units = (pixels * size.width) / (event.currentTarget as Element).clientWidth;
    gathered.at = pointOf(event, size);
    gathered.delta = { x: gathered.delta.x + event.deltaX * units, y: gathered.delta.y + event.deltaY * units };
    gathered.timer ||= window.setTimeout(scroll, WHEEL_GATHER_MS);
  };

  // Text is taken from a field, not from keys, so that accents, input methods and pasting work.
  const takeText = (event: Event) => {
    const field = keys.current;
    if (!field?.value || (event instanceof InputEvent && event.isComposing)) return;
    remote.send({ name: "type", args: { text: field.value } });
    field.value = "";
  };
  const takeKey = (event: KeyboardEvent) => {
    const input = keyOf(event);
    if (!input) return;
    event.preventDefault();
    remote.send(input);
  };

  return (
    <>
      <textarea
        ref={keys}
        class="keys"
        aria-label="Type on the device"
        autocapitalize="off"
        autocomplete="off"
        spellcheck={false}
        onInput={takeText}
        onCompositionEnd={takeText}
        onKeyDown={takeKey}
      />
      <svg
        class="overlay pad"
        viewBox={`0 0 ${size.width} ${size.height}`}
        aria-hidden="true"
        onMouseDown={(event) => event.preventDefault()}
        onPointerDown={down}
        onPointerMove={draw}
        onPointerUp={up}
        onPointerCancel={forget}
        onPointerLeave={forget}
        onWheel={gather}
      >
        <Fingers paths={paths} size={size} />
      </svg>
    </>
  );
}
