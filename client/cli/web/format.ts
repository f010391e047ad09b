import type { WebMessage, WebRequest } from "../../../protocol/models/web.js";
import { formatDuration, safeLine, safeText } from "../frame/format.js";
import { formatTime } from "../frame/times.js";

/** Later lines of a message are indented, so that a page cannot write what looks like another entry. */
export function formatMessage({ time, level, text, url, line, repeats }: WebMessage): string {
  const words = safeText(text.trimEnd()).replaceAll("\n", "\n    ");
  const source = url ? `  (${safeLine(url)}${line ? `:${line}` : ""})` : "";
  return `${formatTime(time, "ms")} ${level.padEnd(7)} ${words}${repeats ? `  ×${repeats}` : ""}${source}`;
}

export function formatRequest(request: WebRequest): string {
  const { time, method = "-", url, status, error, failed, durationMs } = request;
  const outcome = status ?? (failed ? "failed" : "-");
  const remarks = [durationMs !== undefined && formatDuration(durationMs), error].filter(Boolean).join(", ");
  const headers = (mark: string, given = {}) =>
    Object.entries(given).map(([name, value]) => `    ${mark} ${name}: ${value}`);
  return [
    `${formatTime(time, "ms")} ${String(outcome).padEnd(6)} ${method.padEnd(6)} ${url}${remarks && `  (${remarks})`}`,
    ...headers(">", request.requestHeaders),
    ...headers("<", request.responseHeaders),
  ]
    .map(safeLine)
    .join("\n");
}
