import { readdir, realpath, stat } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { InvalidFileError } from "../../host/user-files/index.js";
import { chooseEnvironment, loadProjectSettings } from "../../host/user-files/project-config.js";
import { CONFIG_FILE, upFrom } from "../../host/user-files/project-folder.js";
import type { ProjectConfig } from "../../protocol/config/project.js";
import { errnoOf, HandsetError } from "../../protocol/errors.js";
import type { BuildProject } from "../../protocol/models/build.js";
import type { Platform } from "../../protocol/models/device.js";
import type { Environment } from "../../protocol/models/environment.js";

/** Where React Native, Flutter and Kotlin Multiplatform keep their native projects. */
const NATIVE_FOLDERS: Record<Platform, string[]> = { ios: ["ios", "iosApp"], android: ["android"] };
const CONFIG_SECTION = { ios: "xcode", android: "gradle" } as const;
const GRADLE_ROOT = /^(settings\.gradle(\.kts)?|gradlew)$/;
const XCODE_KINDS = [
  ["workspace", /^[^.].*\.xcworkspace$/],
  ["project", /^[^.].*\.xcodeproj$/],
  ["package", /^Package\.swift$/],
] as const;

export interface Project {
  platform: Platform;
  kind: BuildProject["kind"];
  path: string;
  /** Where its commands run. */
  root: string;
  /** The folder from which it was found. That of an app for both platforms holds the code that they share. */
  sourceRoot: string;
  /** With the environment's choices in it. */
  config: ProjectConfig;
  environment?: Environment;
  /** What the config's paths are relative to. */
  configRoot: string;
}

type Located = Pick<Project, "platform" | "kind" | "path" | "root">;

/** The project that a path itself names. */
function namedBy(path: string): Located | undefined {
  const kind = XCODE_KINDS.find(([, pattern]) => pattern.test(basename(path)))?.[0];
  const root = dirname(path);
  if (kind) return { platform: "ios", kind, path, root };
  return GRADLE_ROOT.test(basename(path)) ? { platform: "android", kind: "gradle", path: root, root } : undefined;
}

async function lookIn(folder: string, platform: Platform): Promise<Located | undefined> {
  const names = await readdir(folder).catch((): string[] => []);
  for (const pattern of platform === "ios" ? XCODE_KINDS.map(([, each]) => each) : [GRADLE_ROOT]) {
    const found = names.filter((name) => pattern.test(name)).sort();
    if (platform === "ios" && found.length > 1) {
      throw new HandsetError(
        "invalid_params",
        `${folder} holds several Xcode projects: ${found.join(", ")}. Name one with --project (path), or as xcode.project in ${CONFIG_FILE}.`,
        { details: { candidates: found } },
      );
    }
    if (found[0]) return namedBy(join(folder, found[0]));
  }
  return undefined;
}

async function lookAround(folder: string, platform: Platform): Promise<Located | undefined> {
  for (const place of [".", ...NATIVE_FOLDERS[platform]]) {
    const found = await lookIn(join(folder, place), platform);
    if (found) return found;
  }
  return undefined;
}

async function loadSettings(start: string, environmentName: string | undefined) {
  const settings = await loadProjectSettings(start);
  const { folder, document, config: common } = settings;
  const environment = chooseEnvironment(settings, environmentName);
  const { xcode, gradle } = environment ?? {};
  const config: ProjectConfig = {
    ...common,
    xcode: { ...common.xcode, ...xcode, settings: { ...common.xcode.settings, ...xcode?.settings } },
    gradle: {
      ...common.gradle,
      ...gradle,
      variant: gradle?.variant ?? common.gradle.variant,
      properties: { ...common.gradle.properties, ...gradle?.properties },
    },
  };

  async function configured(platform: Platform): Promise<Located | undefined> {
    const section = CONFIG_SECTION[platform];
    const { project } = config[section];
    if (!document || folder === undefined || project === undefined) return undefined;
    const path = await realpath(resolve(folder, project)).catch(() => undefined);
    const found = path && (namedBy(path) ?? (await lookIn(path, platform)));
    if (found && found.platform === platform) return found;
    const cause = `there is no such project at ${resolve(folder, project)}. Paths here start from ${folder}.`;
    throw new InvalidFileError([document.mistake([section, "project"], cause)]);
  }

  return { folder, config, environment, configured };
}

/** The nearest project at or above a path: one for each platform, where a folder has both and nothing chooses. */
export async function findProjects(
  path: string,
  wanted: Platform | undefined,
  environmentName?: string,
): Promise<[Project, ...Project[]]> {
  const real = await realpath(path).catch((error: unknown) => {
    throw new HandsetError("file_not_found", `${path} cannot be opened (${errnoOf(error)}). Check the path.`);
  });
  // An .xcodeproj holds a workspace of its own, which is not the user's.
  const named = [...upFrom(real)].map(namedBy).findLast(Boolean);
  const start = named?.root ?? ((await stat(real)).isDirectory() ? real : dirname(real));
  const { folder: configRoot, config, environment, configured } = await loadSettings(start, environmentName);
  const complete = (found: Located, from = found.root): Project => ({
    ...found,
    sourceRoot: found.root.startsWith(`${from}/`) ? from : found.root,
    config,
    environment,
    configRoot: configRoot ?? found.root,
  });
  if (named && wanted && named.platform !== wanted) {
    throw new HandsetError(
      "invalid_params",
      `${named.path} builds for ${named.platform}, not ${wanted}. Drop one of them.`,
    );
  }
  if (named) return [complete(named)];

  const platforms = wanted ? [wanted] : (["ios", "android"] as const);
  for (const folder of upFrom(start)) {
    const found: Project[] = [];
    for (const platform of platforms) {
      const inReach = folder === configRoot || (await lookAround(folder, platform).then(Boolean, () => true));
      const project = inReach && ((await configured(platform)) ?? (await lookAround(folder, platform)));
      if (project) found.push(complete(project, folder));
    }
    const [first, ...others] = found;
    if (first) return [first, ...others];
  }
  const sought = { ios: ".xcworkspace, .xcodeproj, Package.swift", android: "settings.gradle, gradlew" };
  throw new HandsetError(
    "file_not_found",
    `There is no project in ${start} or above it (looked for ${platforms.map((each) => sought[each]).join(", ")}). ` +
      "Run this inside one, or name it with --project (path).",
  );
}
