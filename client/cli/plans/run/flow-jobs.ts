import { relative, sep } from "node:path";
import { describeMistake, InvalidFileError, suggest } from "../../../../host/user-files/index.js";
import { HandsetError, hasCode } from "../../../../protocol/errors.js";
import type { Platform } from "../../../../protocol/models/device.js";
import { FlowReader } from "../../../maestro/read/reader.js";
import type { Workspace } from "../../../maestro/read/workspace.js";
import type { Found } from "./find.js";
import { type Job, newJob } from "./jobs.js";

export interface TagOptions {
  includeTags?: string[];
  excludeTags?: string[];
}

/** Reads a flow. One that is invalid, or asks for what cannot run here, has its outcome already. */
async function prepareFlow(reader: FlowReader, file: string, platform?: Platform): Promise<Job> {
  const job = newJob(file);
  const { report } = job;
  const shorten = (message: string) =>
    message.replaceAll(` ${process.cwd()}${sep}`, " ").replace(/^\/.*?(?=:\d+:\d+: )/gm, (path) => relative(".", path));
  report.format = "maestro";
  try {
    const flow = await reader.read(file);
    const { name, tags, properties, commands, warnings, webOnly, refusals } = flow;
    Object.assign(job, { flow, devices: [{ platform }] });
    Object.assign(report, {
      name,
      tags,
      properties,
      totalSteps: commands.length,
      warnings: warnings.map(describeMistake).map(shorten),
    });
    if (webOnly || refusals.length > 0) throw new InvalidFileError(webOnly ? [webOnly] : refusals);
  } catch (error) {
    if (!hasCode(error, "invalid_file", "file_not_found", "too_large")) throw error;
    Object.assign(report, { status: "error", error: shorten(error.message) });
  }
  return job;
}

/** Any one tag includes, and any one excludes. The tags of a flow that cannot be read are unknown, so it stays. */
function withTags(jobs: Job[], workspace: Workspace, given: TagOptions): Job[] {
  const included = [...(given.includeTags ?? []), ...workspace.includeTags];
  const excluded = [...(given.excludeTags ?? []), ...workspace.excludeTags];
  const kept = jobs.filter(({ flow }) => {
    const hasOneOf = (tags: string[]) => tags.some((tag) => flow?.tags.includes(tag));
    return !flow || ((included.length === 0 || hasOneOf(included)) && !hasOneOf(excluded));
  });
  if (kept.length > 0 || jobs.length === 0) return kept;
  const known = [...new Set(jobs.flatMap(({ flow }) => flow?.tags ?? []))].sort().slice(0, 30);
  const asked = [
    included.length > 0 && `one of ${included.join(", ")}`,
    excluded.length > 0 && `none of ${excluded.join(", ")}`,
  ];
  const message = `No flow's tags have ${asked.filter(Boolean).join(" and ")}. Their tags are: ${known.join(", ") || "none"}.`;
  throw new HandsetError("invalid_params", message);
}

/** As in Maestro, the sequence ends before the first name that is no flow of this run. */
function withSequenceFirst(jobs: Job[], { executionOrder, mistake }: Workspace, notes: string[]): Job[] {
  const names = [...new Set(executionOrder.flowsOrder)];
  const listed = names.map((name) => jobs.findLast(({ flow }) => flow?.name === name));
  const gap = listed.indexOf(undefined);
  const sequence = listed.slice(0, gap < 0 ? undefined : gap).filter((job) => job !== undefined);
  const missing = names[gap];
  if (missing !== undefined && listed.slice(gap).some(Boolean)) {
    const slip = suggest(
      missing,
      jobs.map(({ report }) => report.name),
    );
    const cause = `no flow of this run is named ${JSON.stringify(missing)}, so those after it have no order.${slip}`;
    const error = mistake?.(["executionOrder", "flowsOrder", executionOrder.flowsOrder.indexOf(missing)], cause);
    const mayBeUnread = jobs.some(({ flow }) => !flow);
    if (gap === 0 && !mayBeUnread) throw error;
    notes.push(error?.message ?? cause);
  }
  for (const job of sequence) job.isInSequence = true;
  return [...sequence, ...jobs.filter((job) => !job.isInSequence)];
}

/** It needs no daemon. */
export async function prepareFlows(
  { flows, workspace, isSingleFile, notes }: Found,
  tags: TagOptions,
  platform?: Platform,
): Promise<Job[]> {
  const reader = new FlowReader();
  const jobs: Job[] = [];
  for (const file of flows) jobs.push(await prepareFlow(reader, file, platform));
  return isSingleFile ? jobs : withSequenceFirst(withTags(jobs, workspace, tags), workspace, notes);
}
