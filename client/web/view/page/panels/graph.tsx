import { useCallback, useMemo, useState } from "preact/hooks";
import { counted } from "../../../../../host/words.js";
import type { NavigationGraph } from "../../../../../protocol/tools/navigation.js";
import { useShell } from "../shell.js";
import { Button, Notice } from "../ui/parts.js";
import { draw } from "./graph-layout.js";
import { useReading } from "./reading.js";

function Picture({ graph, isFitted }: { graph: NavigationGraph; isFitted: boolean }) {
  const { width, height, omitted, screens, arrows } = useMemo(() => draw(graph), [graph]);
  return (
    <>
      {omitted > 0 && <p class="remark">The {omitted} least visited screens are left out.</p>}
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: the keyboard must be able to scroll it */}
      <div class={isFitted ? "graph is-fitted" : "graph"} tabIndex={0}>
        <svg width={width} height={height} viewBox={`0 0 ${width} ${height}`}>
          <title>Navigation graph</title>
          <marker id="arrowhead" viewBox="0 0 10 10" refX="9" refY="5" markerWidth="6" markerHeight="6" orient="auto">
            <path d="M0 0l10 5-10 5z" />
          </marker>
          {arrows.map(({ title, label, path, x, y }) => (
            <g key={title} class="arrow">
              <title>{title}</title>
              <path d={path} marker-end="url(#arrowhead)" />
              <text x={x} y={y + 4}>
                {label}
              </text>
            </g>
          ))}
          {screens.map(({ name, label, visits, x, y, ...box }) => (
            <g key={name} class={name === graph.currentScreen ? "node is-current" : "node"}>
              <title>{name}</title>
              <rect x={x - box.width / 2} y={y - box.height / 2} rx="10" {...box} />
              <text x={x} y={y - 3}>
                {label}
              </text>
              <text class="visits" x={x} y={y + 14}>
                {counted(visits, "visit")}
              </text>
            </g>
          ))}
        </svg>
      </div>
    </>
  );
}

/** The screens of an app that handset has seen, and the calls that lead between them. */
export function Graph({ deviceId }: { deviceId: string }) {
  const { link } = useShell();
  const [appId, setAppId] = useState("");
  const [isFitted, setFitted] = useState(true);
  const read = useCallback(() => link.ask("graph", { deviceId, appId: appId || undefined }), [link, deviceId, appId]);
  const { value: graph, problem } = useReading(deviceId, read);
  const apps = new Set([appId, ...(graph?.apps.map((app) => app.appId) ?? [])]);
  apps.delete("");
  return (
    <>
      <div class="filters">
        <select aria-label="App" value={appId} onChange={(event) => setAppId(event.currentTarget.value)}>
          <option value="">{!appId && graph?.appId ? `Latest app: ${graph.appId}` : "Latest app"}</option>
          {[...apps].map((each) => (
            <option key={each}>{each}</option>
          ))}
        </select>
        <Button label="Fit" pressed={isFitted} onPress={() => setFitted(!isFitted)} />
      </div>
      {problem && (
        <Notice icon="alert" title="The graph could not be read">
          <p>{problem}</p>
        </Notice>
      )}
      {!graph && !problem && <div class="loading" />}
      {graph?.screens.length === 0 && (
        <Notice icon="graph" title="No screens yet">
          <p>handset learns an app's screens, and the ways between them, as agents use it.</p>
        </Notice>
      )}
      {graph && graph.screens.length > 0 && <Picture graph={graph} isFitted={isFitted} />}
    </>
  );
}
