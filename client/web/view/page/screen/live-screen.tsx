import type { ComponentChildren, RefObject } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { can, type Device, isReady, statusOf } from "../devices.js";
import { useShell } from "../shell.js";
import { Feed, type FeedState } from "./feed.js";
import type { Size } from "./paint.js";
import { Touches } from "./touches.js";

const USUAL_RATIO = 9 / 19.5;

/** False while it is scrolled away or its tab is hidden, so that nothing is streamed for nobody. */
function useIsWatched(element: RefObject<Element | null>): boolean {
  const [isInView, setInView] = useState(false);
  const [isHidden, setHidden] = useState(document.hidden);
  useEffect(() => {
    const observer = new IntersectionObserver((entries) => setInView(entries.at(-1)?.isIntersecting === true));
    if (element.current) observer.observe(element.current);
    const follow = () => setHidden(document.hidden);
    document.addEventListener("visibilitychange", follow);
    return () => {
      observer.disconnect();
      document.removeEventListener("visibilitychange", follow);
    };
  }, [element]);
  return isInView && !isHidden;
}

interface LiveScreenProps {
  device: Device;
  /** The most that its longer side measures, in CSS pixels. */
  side(): number;
  onFeed?(state: FeedState): void;
  /** What lies over the screen, once its size is known. */
  over?(size: Size): ComponentChildren;
}

export function LiveScreen({ device, side, onFeed, over }: LiveScreenProps) {
  const { link } = useShell();
  const canvas = useRef<HTMLCanvasElement>(null);
  const [{ size, source, problem }, setFeed] = useState<FeedState>({});
  const { deviceId } = device;
  const isLive = isReady(device);
  const hasVideo = can(device, "streamVideo");
  const isWatched = useIsWatched(canvas);

  useEffect(() => {
    if (!isLive) setFeed((last) => ({ size: last.size }));
    if (!isLive || !isWatched || !canvas.current) return;
    const onChange = (state: FeedState) => {
      setFeed((last) => ({ ...last, ...state }));
      onFeed?.(state);
    };
    const feed = new Feed(canvas.current, { deviceId, hasVideo, side, onChange });
    const stopListening = link.onCall(deviceId, (call) => feed.notice(call));
    return () => {
      stopListening();
      feed.stop();
    };
  }, [link, deviceId, isLive, isWatched, hasVideo]);

  const cover = isLive ? problem : statusOf(device).label;
  return (
    <div class="stand">
      <div class="glass" data-source={source} style={{ "--ratio": size ? size.width / size.height : USUAL_RATIO }}>
        <canvas ref={canvas} role="img" aria-label={`The screen of ${device.name}`} />
        {cover ? <p class="cover">{cover}</p> : !source && <div class="cover loading" />}
        {isLive && size && <Touches deviceId={deviceId} size={size} />}
        {isLive && size && over?.(size)}
      </div>
    </div>
  );
}
