import { existsSync } from "node:fs";
import { readdir, stat, writeFile } from "node:fs/promises";
import { join, parse, resolve } from "node:path";
import { PNG_START } from "../../../host/images/convert.js";
import { writeWhole } from "../../../host/replace-file.js";
import { counted, formatMs } from "../../../host/words.js";
import { HandsetError, hasCode, messageOf } from "../../../protocol/errors.js";
import type { Cli } from "../frame/cli.js";
import { usageError } from "../frame/exit.js";
import { findAxe, runAxe } from "./axe.js";
import { withSimulator } from "./simulator.js";
import { findSources } from "./sources.js";

export interface PreviewOptions {
  preview?: string;
  watch?: boolean;
  gallery?: boolean;
  output?: string;
  wait?: number;
  project?: string;
  scheme?: string;
  configuration?: string;
  reuseBuild?: boolean;
}

/** Runs `axe preview` with these words and flags, besides those for the project and the simulator. */
type Render = (words: readonly string[], flags?: Flags, onLine?: (line: string) => void) => Promise<Buffer>;
type Flags = Record<string, string | boolean | undefined>;

const GALLERY_PAGE = "axe_swiftui_preview_report.html";
const GALLERY_PICTURES = "axe_swiftui_preview_report_assets";

const spell = (flags: Flags) =>
  Object.entries(flags).flatMap(([name, value]) => (value === true ? `--${name}` : value ? [`--${name}`, value] : []));

function checkOptions(paths: readonly string[], { watch, gallery, preview, output, wait }: PreviewOptions): void {
  if (watch && gallery) throw usageError("Give --watch or --gallery, not both.");
  if (watch && output !== undefined) throw usageError("--watch writes no file. Leave out --output.");
  if (gallery && preview !== undefined) throw usageError("A gallery has every preview. Leave out --preview.");
  if (!gallery && wait !== undefined) throw usageError("--wait is for a gallery. Add --gallery, or leave it out.");
  if (!gallery && paths.length > 1) throw usageError("Name one file, or add --gallery for several.");
  if (!gallery && output !== undefined && !/\.png$/i.test(output)) throw usageError("End --output with .png.");
}

/** The project and scheme that `handset build` would take, unless axe has a file of its own that says. */
async function projectFlags(
  cli: Cli,
  file: string,
  { project, scheme, configuration }: PreviewOptions,
): Promise<Flags> {
  if (project === undefined && existsSync(".axerc")) return { scheme, configuration };
  const asked = { path: resolve(project ?? file), platform: "ios", scheme, configuration, dryRun: true } as const;
  const { project: found } = await cli.client.tool("buildApp", asked, cli.callOptions);
  if (found.kind === "package") {
    throw usageError(`${found.path} is a package, and a preview runs in an app. Name the app's with --project.`);
  }
  return { [found.kind]: found.path, scheme: found.scheme, configuration: found.configuration };
}

async function savePicture(render: Render, file: string, { preview, output }: PreviewOptions) {
  const png = await render([file], { preview });
  if (!png.subarray(0, PNG_START.length).equals(PNG_START)) {
    throw new HandsetError("action_failed", "axe ended well, but gave no PNG. Run `axe preview` by itself to see why.");
  }
  const path = resolve(output ?? `${parse(file).name}.png`);
  await writeWhole(path, (draft) => writeFile(draft, png)).catch((error: unknown) => {
    throw new HandsetError("invalid_file", `${path} cannot be written (${messageOf(error)}). Choose another place.`);
  });
  return { message: path, path };
}

async function makeGallery(render: Render, files: readonly string[], { output = "previews", wait }: PreviewOptions) {
  const folder = resolve(output);
  const gallery = join(folder, GALLERY_PAGE);
  const writtenAt = async (path: string) => (await stat(path).catch(() => undefined))?.mtimeMs;
  const listPictures = async () =>
    (await readdir(join(folder, GALLERY_PICTURES)).catch(() => [])).map((name) => join(folder, GALLERY_PICTURES, name));
  // The folder may hold an earlier gallery, whose files must not pass for this one's.
  const earlier = new Map<string, number | undefined>();
  for (const path of [gallery, ...(await listPictures())]) earlier.set(path, await writtenAt(path));
  const isNew = async (path: string) => (await writtenAt(path)) !== earlier.get(path);

  // With several files and any other concurrency, axe ignores --device and boots simulators that nobody has leased.
  const flags = {
    format: "html",
    output: folder,
    concurrency: "1",
    wait: wait === undefined ? undefined : `${wait}ms`,
  };
  await render(["report", ...files], flags).catch(async (error: unknown) => {
    if (!hasCode(error, "action_failed") || !(await isNew(gallery))) throw error;
    throw new HandsetError(error.code, `${error.message}\n${gallery} shows why.`, { details: { gallery } });
  });
  const pictures: string[] = [];
  for (const path of await listPictures()) if (await isNew(path)) pictures.push(path);
  if (pictures.length === 0 || !(await isNew(gallery))) {
    throw new HandsetError("action_failed", `axe ended well, but wrote no gallery in ${folder}. Run this again.`);
  }
  return { message: `${counted(pictures.length, "preview")}: ${gallery}`, gallery, pictures };
}

/** Aborts after `--timeout`, if it was given. */
function deadlineOf({ options: { timeout } }: Cli): AbortSignal {
  const expired = new AbortController();
  if (timeout === undefined) return expired.signal;
  const error = new HandsetError("timeout", `The preview timed out after ${formatMs(timeout)}.`);
  setTimeout(() => expired.abort(error), timeout).unref();
  return expired.signal;
}

export async function runPreviewCommand(cli: Cli, paths: string[], options: PreviewOptions): Promise<void> {
  checkOptions(paths, options);
  const deadline = deadlineOf(cli);
  const files = await findSources(paths, options.gallery === true);
  const [file = ""] = files;
  const axe = await findAxe(process.env, cli.signal);
  const project = await projectFlags(cli, file, options);

  await withSimulator(cli, async ({ deviceId, name }, leaseOver) => {
    const signal = AbortSignal.any([cli.signal, deadline, leaseOver]);
    const common = { ...project, device: deviceId, "reuse-build": options.reuseBuild };
    const render: Render = (words, flags, onLine = (message) => cli.progress({ message })) =>
      runAxe(axe, [...words, ...spell({ ...common, ...flags })], { signal, onLine });
    if (options.watch) {
      const message = `Previewing on ${name}, which \`handset view\` shows. Ctrl-C stops it.`;
      await cli.print({ success: true, message, deviceId }, () => message);
      await render(["watch", file], { preview: options.preview }, (line) => cli.json || cli.note(line));
      return;
    }
    const result = await (options.gallery ? makeGallery(render, files, options) : savePicture(render, file, options));
    await cli.print({ success: true, ...result, deviceId }, () => result.message);
  });
}
