import { readdir, realpath, stat } from "node:fs/promises";
import { join, relative, resolve } from "node:path";
import { errnoOf, HandsetError, messageOf } from "../../../../protocol/errors.js";
import {
  configFileIn,
  type FileKind,
  includesFile,
  kindOf,
  readWorkspace,
  type Workspace,
} from "../../../maestro/read/workspace.js";

/** Each is an absolute path, listed once however often it was named. */
export interface Found {
  plans: string[];
  flows: string[];
  workspace: Workspace;
  /** One file was named, so as in Maestro no tag leaves it out. */
  isSingleFile: boolean;
  notes: string[];
}

/** A path that was named, with the YAML files that it is or holds. */
interface Named {
  path: string;
  isFolder: boolean;
  files: { file: string; kind: FileKind }[];
}

/** Links to folders are not followed, so the walk ends. */
async function filesIn(folder: string): Promise<string[]> {
  const entries = await readdir(folder, { withFileTypes: true });
  const found: string[] = [];
  for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
    if (entry.name.startsWith(".") || entry.name === "node_modules") continue;
    if (entry.isDirectory()) found.push(...(await filesIn(join(folder, entry.name))));
    else if (/\.ya?ml$/i.test(entry.name)) found.push(join(folder, entry.name));
  }
  return found;
}

async function lookAt(given: string): Promise<Named> {
  const path = resolve(given);
  const named: Named = { path, isFolder: false, files: [] };
  try {
    named.isFolder = (await stat(path)).isDirectory();
    for (const file of named.isFolder ? await filesIn(path) : [path])
      named.files.push({ file, kind: await kindOf(file) });
  } catch (error) {
    const seen = errnoOf(error) === "ENOENT" ? "does not exist" : `cannot be read (${messageOf(error)})`;
    throw new HandsetError("invalid_file", `${path} ${seen}. Name a plan, or a folder of plans.`, { cause: error });
  }
  if (named.files.length > 0) return named;
  throw new HandsetError("invalid_file", `${given} holds no .yaml or .yml file. Name a folder of plans.`);
}

const has = ({ files }: Named, wanted: FileKind) => files.some(({ kind }) => kind === wanted);

function noFlowIncluded({ path }: Named, workspace: Workspace): HandsetError {
  const folder = relative(".", path) || ".";
  const cure = 'Name the folder that holds the tests, or list them in config.yaml, as in flows: ["tests/**"].';
  return (
    workspace.mistake?.(["flows"], `no flow in ${folder} matches. ${cure}`) ??
    new HandsetError("invalid_file", `${folder} has flows only in its subfolders, which Maestro does not run. ${cure}`)
  );
}

async function distinct(files: readonly string[]): Promise<string[]> {
  const byRealPath = new Map<string, string>();
  for (const file of files) byRealPath.set(await realpath(file).catch(() => file), file);
  return [...byRealPath.values()];
}

/** Plans are taken at any depth. Flows follow Maestro's rule: a folder's own, or those that its config.yaml lists. */
export async function findTests(paths: readonly string[], configFile?: string): Promise<Found> {
  const named: Named[] = [];
  for (const path of paths) named.push(await lookAt(path));
  const hasFlows = named.some((each) => has(each, "flow"));
  const folders = named.filter((each) => each.isFolder && has(each, "flow"));
  const [ownConfig] = folders.flatMap(({ path }) => configFileIn(path) ?? []);
  const workspace = await readWorkspace(configFile === undefined ? ownConfig : resolve(configFile));
  const [plans, flows, notes]: [string[], string[], string[]] = [[], [], []];
  for (const each of named) {
    const { path, isFolder, files } = each;
    if (!isFolder && !hasFlows && has(each, "config") && !has(each, "plan")) {
      throw new HandsetError("invalid_file", `${relative(".", path)} only says which flows to run. Name its folder.`);
    }
    const isAmongFlows = isFolder ? has(each, "flow") : hasFlows;
    const flowsBefore = flows.length;
    for (const { file, kind } of files) {
      const isFlow = kind === "flow" || (kind === "other" && !has(each, "plan"));
      if (!isAmongFlows || (!isFlow && kind !== "config")) plans.push(file);
      else if (isFlow && file !== workspace.file && (!isFolder || includesFile(workspace, relative(path, file))))
        flows.push(file);
    }
    if (folders.includes(each) && flows.length === flowsBefore) {
      const error = noFlowIncluded(each, workspace);
      if (named.length === 1 && !has(each, "plan")) throw error;
      notes.push(error.message);
    }
  }
  const isSingleFile = named.length === 1 && !named[0]?.isFolder;
  return { plans: await distinct(plans), flows: await distinct(flows), workspace, isSingleFile, notes };
}
