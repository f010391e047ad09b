import { counted, formatMs } from "../../../../host/words.js";
import { verdictOf } from "../words.js";
import type { Model } from "./model.js";

function switchTheme(): void {
  const { dataset } = document.documentElement;
  const isDark = dataset.theme ? dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  dataset.theme = isDark ? "light" : "dark";
}

export function Header({ model: { history, start, end, failure } }: { model: Model }) {
  const { plan, sessionId, devices, callCount } = history;
  const verdict = verdictOf(history);
  const failedAt = failure?.step?.index;
  const facts = [
    ...devices.map(({ label, name, platform, osVersion, kind }) => {
      const system = `${kind === "virtual" ? "virtual " : ""}${platform === "ios" ? "iOS" : "Android"} ${osVersion}`;
      return `${label ? `${label}: ` : ""}${name} (${system.trim()})`;
    }),
    new Date(start).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" }),
    `${counted(callCount, "call")} in ${formatMs(end - start)}`,
    ...(plan ? [`session ${sessionId}`] : []),
  ];
  return (
    <header>
      <span class={`verdict ${verdict.isBad ? "bad" : "good"}`}>
        {verdict.text}
        {failedAt !== undefined && ` at step ${failedAt + 1}`}
      </span>
      <h1>{plan?.name ?? sessionId}</h1>
      <p class="faint">{facts.join("  ·  ")}</p>
      <button type="button" class="theme" aria-label="Switch between light and dark" onClick={switchTheme}>
        <svg viewBox="0 0 16 16" aria-hidden="true">
          <circle cx="8" cy="8" r="6" />
          <path d="M8 2a6 6 0 0 1 0 12z" />
        </svg>
      </button>
    </header>
  );
}

const KEYS = { "↑ ↓": "step", "← →": "before, action, after", F: "next failure", "1 to 4": "panel", "/": "filter" };

export function Footer() {
  return (
    <footer>
      {Object.entries(KEYS).map(([keys, meaning]) => (
        <span key={keys}>
          <kbd>{keys}</kbd> {meaning}
        </span>
      ))}
      <span class="maker">handset trace</span>
    </footer>
  );
}
