import type { ComponentChildren } from "preact";
import { useEffect, useRef } from "preact/hooks";
import type { Status } from "./outcomes.js";

/** A ref for a scrolling box, which keeps its current item in view. `selector` says where that is, if there are several. */
export function useFollowing<Box extends HTMLElement>(current: unknown, { selector = "", centered = false } = {}) {
  const box = useRef<Box>(null);
  useEffect(() => {
    const item = box.current?.querySelector<HTMLElement>(`${selector} [aria-current="true"]`);
    if (!item || !box.current) return;
    // scrollIntoView would move the page as well, on a narrow screen.
    const [inner, outer] = [item.getBoundingClientRect(), box.current.getBoundingClientRect()];
    const shift = (before: number, after: number) => (before < 0 ? before - 8 : after > 0 ? after + 8 : 0);
    box.current.scrollBy(
      shift(inner.left - outer.left, Math.min(inner.right - outer.right, inner.left - outer.left - 8)),
      centered ? inner.top - outer.top - outer.height / 4 : shift(inner.top - outer.top, inner.bottom - outer.bottom),
    );
    if (box.current.contains(document.activeElement)) item.focus({ preventScroll: true });
  }, [current]);
  return box;
}

const MARKS: Record<Status, { tone: string; path: string }> = {
  passed: { tone: "good", path: "M3.5 8.5l3 3 6-7" },
  failed: { tone: "bad", path: "M4 4l8 8M12 4l-8 8" },
  skipped: { tone: "quiet", path: "M4 8h8" },
};

export function Mark({ status }: { status: Status }) {
  const { tone, path } = MARKS[status];
  return (
    <svg class={`mark ${tone}`} viewBox="0 0 16 16" role="img" aria-label={status}>
      <path d={path} />
    </svg>
  );
}

export function Tabs<Name extends string>(props: {
  label: string;
  names: readonly Name[];
  current: Name;
  counts?: Partial<Record<Name, number>>;
  onChoose(name: NoInfer<Name>): void;
}) {
  return (
    <div class="tabs" role="tablist" aria-label={props.label}>
      {props.names.map((name) => (
        <button
          key={name}
          type="button"
          role="tab"
          aria-selected={name === props.current}
          onClick={() => props.onChoose(name)}
        >
          {name}
          {Boolean(props.counts?.[name]) && <span class="count">{props.counts?.[name]}</span>}
        </button>
      ))}
    </div>
  );
}

export function Empty({ children }: { children: ComponentChildren }) {
  return <p class="empty">{children}</p>;
}

function spell(name: string, value: unknown): string {
  if (typeof value === "string") return value;
  const { left, top, right, bottom } = Object(value);
  if (name === "bounds" && left !== undefined) return `${left},${top} to ${right},${bottom}`;
  return JSON.stringify(value, undefined, 1).replace(/\n\s*/g, " ");
}

export function Facts({ title, facts }: { title: string; facts: object }) {
  const given = Object.entries(facts).filter(([, value]) => value !== undefined);
  if (given.length === 0) return null;
  return (
    <section>
      <h3>{title}</h3>
      <dl>
        {given.map(([name, value]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{spell(name, value)}</dd>
          </div>
        ))}
      </dl>
    </section>
  );
}
