import { useMemo } from "preact/hooks";
import { formatMs } from "../../../../host/words.js";
import type { RecordedCall } from "../../../../protocol/plan-history.js";
import { nameOf } from "../words.js";
import { captureOf, type Model, pictureAddress } from "./model.js";
import { statusOf } from "./outcomes.js";
import { useFollowing } from "./parts.js";

export interface CallChoiceProps {
  model: Model;
  current: RecordedCall;
  onChoose(call: RecordedCall): void;
}

const TICKS_MS = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1e3, 2e3, 5e3, 1e4, 3e4, 6e4, 12e4, 3e5, 6e5, 18e5, 36e5];
const MOST_TICKS = 8;
/** In CSS pixels. */
const FRAME = { height: 84, narrowest: 46, widest: 150, gap: 8 };
/** The least width that is shared out by time, beside that of the frames. */
const TIME_WIDTH = 200;

function ticksOf(span: number): number[] {
  const gap = TICKS_MS.find((each) => span / each <= MOST_TICKS) ?? span / MOST_TICKS;
  return Array.from({ length: Math.ceil((span * 0.96) / gap) }, (_, at) => at * gap);
}

/** The screen as a call left it. */
const frameOf = (model: Model, call: RecordedCall) =>
  captureOf(model, call, "after") ?? captureOf(model, call, "action");

/**
 * The one scale of the ruler, the bars and the frames. Each call gets a frame's width, and the rest is shared out by
 * time, so that a frame lies under its bar and a long wait hides none of the quick calls around it.
 */
function scaleOf(model: Model) {
  const { calls, start, end } = model;
  const shapes = calls
    .flatMap((call) => frameOf(model, call)?.picture ?? [])
    .map(({ width, height }) => width / height);
  const frameWidth = Math.min(FRAME.widest, Math.max(FRAME.narrowest, FRAME.height * Math.max(...shapes)));
  const slot = shapes.length > 0 ? Math.round(frameWidth) + FRAME.gap : 0;
  const length = (slots: number, ms: number) =>
    `calc(${slots * slot}px + (100% - ${calls.length * slot}px) * ${ms / (end - start)})`;
  const startOf = (at: number) => calls[at]?.startedAt ?? end;
  /** How many calls' room, in part or whole, lies between the start of one call and its end. */
  const slotsOf = (at: number, { startedAt, durationMs }: RecordedCall) => {
    let last = at;
    while (last + 1 < calls.length && startOf(last + 1) < startedAt + durationMs) last++;
    return last - at + Math.min(1, (startedAt + durationMs - startOf(last)) / (startOf(last + 1) - startOf(last) || 1));
  };
  const placed = calls.map((call, at) => ({
    call,
    left: length(at, call.startedAt - start),
    width: length(slotsOf(at, call), call.durationMs),
  }));
  const ticks =
    slot > 0
      ? placed.map(({ call, left }) => ({ ms: call.startedAt - start, left }))
      : ticksOf(end - start).map((ms) => ({ ms, left: length(0, ms) }));
  return { placed, ticks, slot, minWidth: slot && calls.length * slot + TIME_WIDTH };
}

/** When each call ran, in a lane for each device, above the screens. The list of steps is its keyboard equivalent. */
export function Timeline({ model, current, onChoose }: CallChoiceProps) {
  const { devices } = model.history;
  const { placed, ticks, slot, minWidth } = useMemo(() => scaleOf(model), [model]);
  const box = useFollowing<HTMLDivElement>(current, { selector: slot > 0 ? ".filmstrip" : ".lane" });
  // Dragging along it plays the trace back.
  const scrub = ({ buttons, clientX, currentTarget }: PointerEvent & { currentTarget: HTMLElement }) => {
    if (buttons !== 1) return;
    const lane = currentTarget.querySelector('.bar[aria-current="true"]')?.parentElement;
    const bars = [...(lane?.querySelectorAll(".bar") ?? [])];
    const at = bars.findLastIndex((bar) => bar.getBoundingClientRect().left <= clientX);
    const reached = model.calls.filter(({ deviceId }) => deviceId === current.deviceId)[Math.max(0, at)];
    if (reached && reached !== current) onChoose(reached);
  };
  const choiceOf = (call: RecordedCall) => ({
    tabIndex: -1,
    "aria-current": call === current,
    title: `${call.step?.label ?? nameOf(call)}, ${formatMs(call.durationMs)}`,
    onClick: () => onChoose(call),
  });
  return (
    <div class="timeline" ref={box}>
      <div style={{ minWidth: `${minWidth}px` }}>
        <div class="lanes" aria-hidden="true" onPointerDown={scrub} onPointerMove={scrub}>
          <div class="ruler">
            {ticks.map(({ ms, left }, at) => (
              <span key={at} style={{ left }}>
                {formatMs(ms)}
              </span>
            ))}
          </div>
          {devices.map(({ deviceId, label }) => (
            <div class="lane" key={deviceId}>
              {devices.length > 1 && <b>{label}</b>}
              {placed
                .filter(({ call }) => call.deviceId === deviceId)
                .map(({ call, left, width }) => (
                  <button
                    key={call.number}
                    type="button"
                    class={`bar ${statusOf(call)}`}
                    style={{ left, width }}
                    {...choiceOf(call)}
                  />
                ))}
            </div>
          ))}
        </div>
        {slot > 0 && (
          <nav class="filmstrip" aria-label="Screens" style={{ height: `${FRAME.height}px` }}>
            {placed.map(({ call, left }) => {
              const address = pictureAddress(frameOf(model, call));
              const style = { left, width: `${slot - FRAME.gap}px` };
              return (
                address && (
                  <button key={call.number} type="button" class={statusOf(call)} style={style} {...choiceOf(call)}>
                    <img src={address} alt={`After ${nameOf(call)}`} />
                  </button>
                )
              );
            })}
          </nav>
        )}
      </div>
    </div>
  );
}
