import type { DeviceInfo } from "../../../protocol/models/device.js";
import { formatDuration, safeLine } from "../frame/format.js";

export interface CheckResult {
  name: string;
  status: "passed" | "failed" | "skipped";
  durationMs: number;
  /** Why it failed or was skipped. */
  reason?: string;
  code?: string;
}

export interface Report {
  success: boolean;
  versions: { handset: string; daemon: string; node: string; host: string };
  device: Pick<DeviceInfo, "platform" | "kind" | "model" | "osVersion" | "automation">;
  checks: CheckResult[];
}

/** Markdown that also reads well in a terminal. Words from the device are indented as code, where they stay text. */
export function formatReport({ versions, device, checks }: Report): string {
  const count = (status: CheckResult["status"]) =>
    `${checks.filter((each) => each.status === status).length} ${status}`;
  const width = Math.max(...checks.map(({ name }) => name.length));
  const row = (...[status, name, time]: [string, string, string]) =>
    `| ${status.padEnd(7)} | ${name.padEnd(width)} | ${time.padStart(7)} |`;
  const { platform, osVersion, kind, model, automation } = device;
  const facts = [
    `handset ${versions.handset} (daemon ${versions.daemon}), Node ${versions.node}, ${versions.host}`,
    `Device: ${[`${platform} ${osVersion}`, kind, model].filter(Boolean).join(", ")}`,
    ...(automation ? [`Driven by: ${[automation.path, automation.reason].filter(Boolean).join(": ")}`] : []),
    ...(kind === "virtual" ? ["The device is virtual, so this says nothing of real ones."] : []),
  ];
  const reasons = checks.flatMap(({ name, status, reason, code }) =>
    reason === undefined ? [] : [`${status}: ${name}${code ? ` (${code})` : ""}\n\n    ${safeLine(reason)}`],
  );
  const table = [
    row("Result", "Check", "Time"),
    row("-------", "-".repeat(width), "------:"),
    ...checks.map(({ status, name, durationMs }) => row(status, name, formatDuration(durationMs))),
  ];
  return [
    `## handset selftest: ${count("passed")}, ${count("failed")}, ${count("skipped")}`,
    facts.map((fact) => `    ${safeLine(fact)}`).join("\n"),
    table.join("\n"),
    ...reasons,
  ].join("\n\n");
}
