import { useState } from "preact/hooks";
import type { Element } from "../../../../protocol/models/screen.js";
import { contains, Search } from "../../shared/page/search.js";
import type { Row } from "./model.js";
import { Empty, Facts, useFollowing } from "./parts.js";

const MAX_INDENT = 16;
const STATES = ["disabled", "focused", "checked", "selected", "password"] as const;

interface Props {
  rows: readonly Row[];
  target: Element | undefined;
  picked: Element | undefined;
  onHover(element: Element | undefined): void;
  onPick(element: Element): void;
}

export function Tree({ rows, target, picked, onHover, onPick }: Props) {
  const [query, setQuery] = useState("");
  const chosen = picked ?? target;
  const list = useFollowing<HTMLOListElement>(chosen);
  if (rows.length === 0) return <Empty>There is no tree for this moment.</Empty>;

  const kept = new Set<Row>();
  for (const row of rows) {
    const { role, className, text, label, hint, id } = row.element;
    if (!contains(query, role, className, text, label, hint, id)) continue;
    for (let each: Row | undefined = row; each && !kept.has(each); each = each.parent) kept.add(each);
  }
  const shown = rows.filter((row) => kept.has(row));
  const at = shown.findIndex(({ element }) => element === chosen);
  const move = (event: KeyboardEvent) => {
    const by = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (by === undefined) return;
    event.preventDefault();
    const next = shown[at + by];
    if (next) onPick(next.element);
  };
  const { children: _children, ...facts } = chosen ?? {};
  return (
    <>
      <div class="bar-row">
        <Search label="Filter elements" value={query} onChange={setQuery} />
      </div>
      <ol class="tree scroll" aria-label="Elements" ref={list} onKeyDown={move} onMouseLeave={() => onHover(undefined)}>
        {shown.map(({ element, depth }, place) => (
          <li key={place}>
            <button
              type="button"
              tabIndex={place === Math.max(0, at) ? 0 : -1}
              aria-current={element === chosen}
              style={{ paddingLeft: `${12 + Math.min(depth, MAX_INDENT) * 12}px` }}
              onMouseEnter={() => onHover(element)}
              onClick={() => onPick(element)}
            >
              <span class="role">{element.role}</span>
              {element.id && <span class="faint">#{element.id.replace(/^[\w.]+:id\//, "")}</span>}
              <bdi>{element.text || element.label || element.hint || element.value}</bdi>
              {STATES.filter((state) => element[state]).map((state) => (
                <span class="count" key={state}>
                  {state}
                </span>
              ))}
              {element === target && <span class="count aimed">target</span>}
            </button>
          </li>
        ))}
      </ol>
      {chosen && (
        <div class="picked scroll padded">
          <Facts title="Element" facts={facts} />
        </div>
      )}
    </>
  );
}
