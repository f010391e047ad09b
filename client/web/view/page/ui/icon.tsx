const PATHS = {
  phone: "M9 3h6a3 3 0 0 1 3 3v12a3 3 0 0 1-3 3H9a3 3 0 0 1-3-3V6a3 3 0 0 1 3-3zM11 17.5h2",
  left: "M15 5l-7 7 7 7",
  back: "M17 5v14L6 12z",
  home: "M12 5a7 7 0 1 0 0 14 7 7 0 0 0 0-14z",
  recent: "M6 6h12v12H6z",
  power: "M12 3v8M7 6.5a8 8 0 1 0 10 0",
  lock: "M6 11h12v9H6zM8.5 11V8a3.5 3.5 0 0 1 7 0v3",
  louder: "M3 10v4h3l5 4V6l-5 4zM15 12h6M18 9v6",
  quieter: "M3 10v4h3l5 4V6l-5 4zM15 12h6",
  voice: "M4 10v4M8 7v10M12 4v16M16 8v8M20 11v2",
  rotate: "M20 12a8 8 0 1 1-2.5-5.8L20 8.5M20 4v4.5h-4.5",
  upload: "M12 15V4M8 8l4-4 4 4M5 15v4h14v-4",
  inspect: "M9 19H4V4h15v5M12 12l9 3.5-4 1.5-1.5 4z",
  play: "M8 5v14l11-7z",
  pause: "M9 5v14M15 5v14",
  copy: "M9 9h11v11H9zM5 15H4V4h11v1",
  eye: "M2 12c5-9 15-9 20 0-5 9-15 9-20 0zM12 9.5a2.5 2.5 0 1 0 0 5 2.5 2.5 0 0 0 0-5z",
  sun: "M12 8a4 4 0 1 0 0 8 4 4 0 0 0 0-8zM12 2v2M12 20v2M2 12h2M20 12h2M5 5l1.5 1.5M17.5 17.5L19 19M5 19l1.5-1.5M17.5 6.5L19 5",
  moon: "M20 14.5A8.5 8.5 0 1 1 9.5 4 7 7 0 0 0 20 14.5z",
  plug: "M9 3v5M15 3v5M6 8h12v3a6 6 0 0 1-12 0zM12 17v4",
  alert: "M12 4l9 16H3zM12 10v4M12 17v.01",
  check: "M5 12.5l4.5 4.5L19 7.5",
  close: "M6 6l12 12M18 6L6 18",
  clock: "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18zM12 7v5l3 2",
  lines: "M4 6h16M4 12h16M4 18h10",
  graph: "M9 3h6v5H9zM3 16h6v5H3zM15 16h6v5h-6zM12 8v4M6 16v-4h12v4",
};
export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }) {
  return (
    <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
