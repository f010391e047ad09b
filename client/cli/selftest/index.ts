import { arch, release, type } from "node:os";
import { packageVersion } from "../../../host/installation/package.js";
import { HandsetError, messageOf } from "../../../protocol/errors.js";
import type { HandsetClient } from "../../library/client.js";
import type { Lease } from "../../library/lease.js";
import { CHECKS } from "./checks.js";
import { RUNNER_CHECK } from "./phone.js";
import type { CheckResult, Report } from "./report.js";
import { type Check, Skip, Subject, type SubjectOptions } from "./subject.js";

export { formatReport } from "./report.js";
export { CHECKS };

export async function subjectOf(client: HandsetClient, lease: Lease, options: SubjectOptions = {}): Promise<Subject> {
  const { signal } = options;
  const { devices } = await client.tool("listDevices", { capabilities: true }, { signal });
  const device = devices.find(({ deviceId }) => deviceId === lease.deviceId);
  if (!device) throw new HandsetError("device_lost", `${lease.deviceId} has gone. See \`handset devices\`.`);
  return new Subject(client, lease, device, options);
}

/** Never throws: a failure is a result. */
export async function runCheck({ name, needs, run }: Check, subject: Subject): Promise<CheckResult> {
  const started = performance.now();
  const result = (outcome: Omit<CheckResult, "name" | "durationMs">) => {
    return { name, ...outcome, durationMs: Math.round(performance.now() - started) };
  };
  const lacking = needs.filter((need) => !subject.device.capabilities?.includes(need));
  if (lacking.length > 0) return result({ status: "skipped", reason: `It does not support ${lacking.join(", ")}` });
  try {
    await run(subject);
    return result({ status: "passed" });
  } catch (error) {
    const code = error instanceof HandsetError ? error.code : undefined;
    return result({ status: error instanceof Skip ? "skipped" : "failed", reason: messageOf(error), code });
  }
}

export interface SelftestOptions extends SubjectOptions {
  onCheck?(name: string, done: number, total: number): void;
}

/** Runs every check on a leased device. */
export async function selftest(client: HandsetClient, lease: Lease, options: SelftestOptions = {}): Promise<Report> {
  const { signal, onCheck } = options;
  const subject = await subjectOf(client, lease, options);
  const { version } = await client.request("daemon/info", {}, { signal });
  const checks: CheckResult[] = [];
  const chosen = CHECKS.filter(({ appliesTo }) => appliesTo?.(subject.device) ?? true);
  for (const check of chosen) {
    onCheck?.(check.name, checks.length, chosen.length);
    const result = await runCheck(check, subject);
    checks.push(result);
    // Each of the others would wait for the same failure.
    if (check === RUNNER_CHECK && result.status === "failed") break;
    signal?.throwIfAborted();
  }
  // How the device is driven is only settled once it has been.
  const { device } = await subjectOf(client, lease, options).catch(() => subject);
  // The id and the name are left out: they may be a phone's serial number and its owner's name.
  const { platform, kind, model, osVersion, automation } = device;
  return {
    success: checks.every(({ status }) => status !== "failed"),
    versions: {
      handset: packageVersion(),
      daemon: version,
      node: process.version,
      host: `${type()} ${release()} ${arch()}`,
    },
    device: { platform, kind, model, osVersion, automation },
    checks,
  };
}
