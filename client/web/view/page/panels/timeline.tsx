import { useState } from "preact/hooks";
import { formatMs } from "../../../../../host/words.js";
import { contains, Search } from "../../../shared/page/search.js";
import type { Device } from "../devices.js";
import { useShell } from "../shell.js";
import { Icon } from "../ui/icon.js";
import { Notice } from "../ui/parts.js";
import { clockTime } from "../words.js";

const MAX_SHOWN = 200;

/** The device's calls, the latest first. */
export function Timeline({ device }: { device: Device }) {
  const { calls } = useShell().link.state;
  const [sought, setSought] = useState("");
  const own = calls.filter(({ deviceId }) => deviceId === device.deviceId);
  if (own.length === 0) {
    return (
      <Notice icon="clock" title="No calls yet">
        <p>What agents, scripts and you do on this device appears here as it happens.</p>
      </Notice>
    );
  }
  const shown = own.filter(({ tool, target, code }) => contains(sought, tool, target, code)).slice(-MAX_SHOWN);
  const longest = Math.max(100, ...shown.map(({ durationMs }) => durationMs));
  return (
    <>
      <div class="filters">
        <Search label="Filter calls" value={sought} onChange={setSought} />
      </div>
      {shown.length === 0 && <Notice icon="clock" title="No call matches" />}
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: the keyboard must be able to scroll it */}
      <ol class="rows calls" aria-label="Calls" tabIndex={0}>
        {shown.toReversed().map((call, index) => (
          <li key={shown.length - index} class={call.success ? "" : "is-failed"}>
            <Icon name={call.success ? "check" : "close"} />
            <time>{clockTime(call.startedAt)}</time>
            <span class="call">
              <strong>{call.tool}</strong> {call.target} {call.code && <code class="failed">{call.code}</code>}
            </span>
            <span class="caller">{call.by}</span>
            <span class="bar">
              <span style={{ width: `${(call.durationMs / longest) * 100}%` }} />
            </span>
            <span class="took">{formatMs(call.durationMs)}</span>
          </li>
        ))}
      </ol>
    </>
  );
}
