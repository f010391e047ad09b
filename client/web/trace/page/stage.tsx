import type { Bounds, Element, Point } from "../../../../protocol/models/screen.js";
import type { Capture, RecordedCall } from "../../../../protocol/plan-history.js";
import { elementAt, MOMENTS, type Moment, pictureAddress, type Row } from "./model.js";
import { Empty, Tabs } from "./parts.js";

interface Props {
  call: RecordedCall;
  moment: Moment;
  capture: Capture | undefined;
  rows: readonly Row[];
  isTraced: boolean;
  /** The element under the pointer, or else the one chosen in the tree. */
  marked: Element | undefined;
  onMoment(moment: Moment): void;
  onHover(element: Element | undefined): void;
  onPick(element: Element): void;
}

function Box({ bounds: { left, top, right, bottom }, kind }: { bounds: Bounds; kind: string }) {
  return <rect class={kind} x={left} y={top} width={Math.max(0, right - left)} height={Math.max(0, bottom - top)} />;
}

/** `size` is a fingertip's radius, in the screen's units. */
function Touch({ path, size }: { path: readonly Point[]; size: number }) {
  const [from, before, to] = [path[0], path.at(-2), path.at(-1)];
  if (!from || !to) return null;
  const angle = before && (Math.atan2(to.y - before.y, to.x - before.x) * 180) / Math.PI;
  return (
    <g class="touch">
      {before && <polyline points={path.map(({ x, y }) => `${x},${y}`).join(" ")} />}
      {before && (
        <path d="M-1 -.8L.6 0L-1 .8z" transform={`translate(${to.x} ${to.y}) rotate(${angle}) scale(${size * 0.7})`} />
      )}
      <circle class="halo" cx={from.x} cy={from.y} r={size} />
      <circle cx={from.x} cy={from.y} r={size * 0.35} />
    </g>
  );
}

function absence({ call, moment, isTraced }: Props): string {
  if (call[moment]) return "This capture is no longer kept. The oldest artifacts make room for new ones.";
  if (isTraced) return "The screen was not captured at this moment.";
  return "This session was not traced, so it has no screenshots. Plans are, and so is a lease from handset acquire --trace.";
}

export function Stage(props: Props) {
  const { call, moment, capture, rows, marked, onHover, onPick } = props;
  const size = capture?.picture ?? capture?.screen;
  const address = pictureAddress(capture);
  const under = (event: MouseEvent & { currentTarget: SVGSVGElement }) => {
    const toScreen = event.currentTarget.getScreenCTM()?.inverse();
    return elementAt(rows, new DOMPoint(event.clientX, event.clientY).matrixTransform(toScreen));
  };
  const pick = (element: Element | undefined) => element && onPick(element);
  return (
    <main class="stage pane">
      <div class="bar-row">
        <Tabs label="Moment" names={MOMENTS} current={moment} onChoose={props.onMoment} />
        <span class="faint app">{capture?.screen?.appId}</span>
      </div>
      {capture?.problems?.map((problem) => (
        <p class="notice" key={problem}>
          {problem}
        </p>
      ))}
      <div class="glass">
        {size ? (
          // biome-ignore lint/a11y/useKeyWithClickEvents: the tree picks the same elements from the keyboard
          <svg
            viewBox={`0 0 ${size.width} ${size.height}`}
            style={{ "--shape": size.width / size.height }}
            role="img"
            aria-label={`The screen: ${moment}`}
            onMouseMove={(event) => onHover(under(event))}
            onMouseLeave={() => onHover(undefined)}
            onClick={(event) => pick(under(event))}
          >
            {address ? (
              <image href={address} width={size.width} height={size.height} preserveAspectRatio="none" />
            ) : (
              rows.map(({ element }, at) => <Box key={at} bounds={element.bounds} kind="wire" />)
            )}
            {capture?.picture?.covered?.map(({ left, top, right, bottom }, at) => (
              <text
                key={at}
                class="covered"
                x={(left + right) / 2}
                y={(top + bottom) / 2}
                font-size={Math.min(size.width / 28, bottom - top)}
              >
                password hidden
              </text>
            ))}
            {moment === "action" && call.target && <Box bounds={call.target.bounds} kind="target" />}
            {marked && <Box bounds={marked.bounds} kind="marked" />}
            {moment === "action" &&
              call.touches?.map((path, at) => (
                <Touch key={at} path={path} size={Math.min(size.width, size.height) / 18} />
              ))}
          </svg>
        ) : (
          <Empty>{absence(props)}</Empty>
        )}
      </div>
    </main>
  );
}
