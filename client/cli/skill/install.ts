import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { packagePath } from "../../../host/installation/package.js";
import { readUserBytes } from "../../../host/user-files/text.js";
import { HandsetError, hasCode } from "../../../protocol/errors.js";
import type { Cli } from "../frame/cli.js";
import { usageError } from "../frame/exit.js";
import { saveFile } from "../frame/saving.js";

export interface InstallFlags {
  agent?: "claude" | "codex";
  project?: boolean;
  folder?: string;
  force?: boolean;
}

/** A skill's folder must have the skill's name. */
const SKILL_FILE = "handset/SKILL.md";
const MAX_BYTES = 1024 * 1024;
const OUTCOMES = { absent: "installed", current: "unchanged", outdated: "updated", edited: "replaced" } as const;

const readSkill = () => readFile(packagePath("skills", SKILL_FILE), "utf8");

/** The last line has a hash of the rest, which tells another release's copy from one that was edited. */
function withChecksum(text: string): string {
  return `${text}\n<!-- handset skill install: ${createHash("sha256").update(text).digest("hex").slice(0, 16)} -->\n`;
}

function foldersFor({ agent, project, folder }: InstallFlags): string[] {
  if (folder === "") throw usageError("--folder is empty. Name a folder of skills.");
  if (folder) return [resolve(folder)];
  const base = project ? process.cwd() : homedir();
  const folders = {
    claude: resolve((!project && process.env.CLAUDE_CONFIG_DIR) || join(base, ".claude"), "skills"),
    codex: join(base, ".agents/skills"),
  };
  return agent ? [folders[agent]] : Object.values(folders);
}

async function stateOf(path: string, skill: string): Promise<keyof typeof OUTCOMES> {
  try {
    // Git may have checked a project's copy out with CRLF.
    const found = (await readUserBytes(path, MAX_BYTES)).toString().replaceAll("\r\n", "\n");
    if (found === skill || found === withChecksum(skill)) return "current";
    return found === withChecksum(found.replace(/\n.*\n$/, "")) ? "outdated" : "edited";
  } catch (error) {
    if (hasCode(error, "file_not_found")) return "absent";
    if (hasCode(error, "too_large")) return "edited";
    throw error;
  }
}

export async function installSkill(cli: Cli, flags: InstallFlags): Promise<void> {
  const skill = await readSkill();
  const paths = foldersFor(flags).map((folder) => join(folder, SKILL_FILE));
  const copies = await Promise.all(paths.map(async (path) => ({ path, state: await stateOf(path, skill) })));
  const edited = copies.filter(({ state }) => state === "edited").map(({ path }) => path);
  if (edited.length > 0 && !flags.force) {
    const cure = "Compare with `handset skill show`, then add --force to replace it, or choose the other --agent.";
    throw new HandsetError(
      "invalid_file",
      `Nothing was written, to keep the edits in ${edited.join(" and ")}. ${cure}`,
    );
  }
  for (const { path, state } of copies) if (state !== "current") await saveFile(path, withChecksum(skill), true);
  const files = copies.map(({ path, state }) => ({ path, outcome: OUTCOMES[state] }));
  await cli.print({ files }, () => files.map(({ path, outcome }) => `${outcome} ${path}`).join("\n"));
}

export async function showSkill(cli: Cli): Promise<void> {
  const text = await readSkill();
  await cli.print({ text }, () => text.trimEnd());
}
