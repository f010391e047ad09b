import { formatMs } from "../../../../host/words.js";
import type { RecordedCall } from "../../../../protocol/plan-history.js";
import { captureOf, type Model, pictureAddress } from "./model.js";
import { useFollowing } from "./parts.js";

export interface CallChoiceProps {
  model: Model;
  current: RecordedCall;
  onChoose(call: RecordedCall): void;
}

const TICKS_MS = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1e3, 2e3, 5e3, 1e4, 3e4, 6e4, 12e4, 3e5, 6e5, 18e5, 36e5];
const MOST_TICKS = 8;

function ticksOf(span: number): number[] {
  const gap = TICKS_MS.find((each) => span / each <= MOST_TICKS) ?? span / MOST_TICKS;
  return Array.from({ length: Math.ceil((span * 0.96) / gap) }, (_, at) => at * gap);
}

/** When each call ran and for how long, in a lane for each device. The list of steps is its keyboard equivalent. */
export function Timeline({ model, current, onChoose }: CallChoiceProps) {
  const { calls, history, start, end } = model;
  const share = (ms: number) => `${(ms / (end - start)) * 100}%`;
  // Dragging along it plays the trace back.
  const scrub = ({ buttons, clientX, currentTarget }: PointerEvent & { currentTarget: HTMLElement }) => {
    const ruler = currentTarget.firstElementChild?.getBoundingClientRect();
    if (buttons !== 1 || !ruler) return;
    const time = start + ((clientX - ruler.left) / ruler.width) * (end - start);
    const own = calls.filter(({ deviceId }) => deviceId === current.deviceId);
    const reached = own.findLast(({ startedAt }) => startedAt <= time) ?? own[0];
    if (reached && reached !== current) onChoose(reached);
  };
  return (
    <div class="timeline" aria-hidden="true" onPointerDown={scrub} onPointerMove={scrub}>
      <div class="ruler">
        {ticksOf(end - start).map((at) => (
          <span key={at} style={{ left: share(at) }}>
            {formatMs(at)}
          </span>
        ))}
      </div>
      {history.devices.map(({ deviceId, label }) => (
        <div class="lane" key={deviceId}>
          {history.devices.length > 1 && <b>{label}</b>}
          {calls
            .filter((call) => call.deviceId === deviceId)
            .map((call) => (
              <button
                key={call.number}
                type="button"
                tabIndex={-1}
                class={call.success ? "bar" : "bar failed"}
                aria-current={call === current}
                title={`${call.step?.label ?? call.tool}, ${formatMs(call.durationMs)}`}
                style={{ left: share(call.startedAt - start), width: share(call.durationMs) }}
                onClick={() => onChoose(call)}
              />
            ))}
        </div>
      ))}
    </div>
  );
}

/** The screen as each call left it. */
export function Filmstrip({ model, current, onChoose }: CallChoiceProps) {
  const strip = useFollowing<HTMLElement>(current);
  const frames = model.calls.flatMap((call) => {
    const address = pictureAddress(captureOf(model, call, "after") ?? captureOf(model, call, "action"));
    return address ? { call, address } : [];
  });
  if (frames.length === 0) return null;
  return (
    <nav class="filmstrip" aria-label="Screens" ref={strip}>
      {frames.map(({ call, address }) => (
        <button
          key={call.number}
          type="button"
          tabIndex={call === current ? 0 : -1}
          class={call.success ? undefined : "failed"}
          aria-current={call === current}
          title={call.step?.label ?? call.tool}
          onClick={() => onChoose(call)}
        >
          <img src={address} alt={`After ${call.tool}`} />
          <span>{formatMs(call.startedAt - model.start)}</span>
        </button>
      ))}
    </nav>
  );
}
