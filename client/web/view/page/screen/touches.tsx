import { useEffect, useState } from "preact/hooks";
import type { Point } from "../../../../../protocol/models/screen.js";
import { useShell } from "../shell.js";
import type { Size } from "./paint.js";

/** As long as the animation in device.css. */
const FADE_MS = 1200;
const MAX_MARKS = 12;

/** The path of each finger, with a fingertip at its end. */
export function Fingers({ paths, size }: { paths: Point[][]; size: Size }) {
  const radius = Math.min(size.width, size.height) * 0.055;
  return (
    <>
      {paths.map((path, finger) => (
        <g key={finger} class="finger">
          <polyline points={path.map(({ x, y }) => `${x},${y}`).join(" ")} stroke-width={radius * 0.7} />
          <circle cx={path.at(-1)?.x} cy={path.at(-1)?.y} r={radius} />
        </g>
      ))}
    </>
  );
}

/** Everybody's touches on a device, each fading after it is made. */
export function Touches({ deviceId, size }: { deviceId: string; size: Size }) {
  const { link } = useShell();
  const [marks, setMarks] = useState<{ id: number; paths: Point[][] }[]>([]);
  useEffect(() => {
    let lastId = 0;
    return link.onCall(deviceId, ({ touches }) => {
      if (touches.length === 0) return;
      const mark = { id: ++lastId, paths: touches };
      setMarks((all) => [...all, mark].slice(-MAX_MARKS));
      setTimeout(() => setMarks((all) => all.filter((each) => each !== mark)), FADE_MS);
    });
  }, [link, deviceId]);
  return (
    <svg class="overlay" viewBox={`0 0 ${size.width} ${size.height}`} aria-hidden="true">
      {marks.map(({ id, paths }) => (
        <g key={id} class="touch">
          <Fingers paths={paths} size={size} />
        </g>
      ))}
    </svg>
  );
}
