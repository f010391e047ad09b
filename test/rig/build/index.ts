import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { build as plist } from "plist";
import { quoteWord } from "../../../host/processes/quote.js";
import { writeApk } from "../android/apk.js";
import { binOf, makeScratch, root } from "../paths.js";

/** What the double does in one project. `$ROOT` stands for the project's folder. */
export interface Script {
  schemes?: string[];
  /** Each target's build settings. */
  targets?: Record<string, Record<string, string>>;
  stdout?: string;
  stderr?: string;
  exit?: number;
  /** Starts a compiler, and goes on only after `release`. */
  hold?: boolean;
  /** Leaves a process behind that holds its output open, as Gradle's daemon may. */
  leaveDaemon?: boolean;
}

export const APP_ID = "dev.handset.sample";

export function fixture(name: string) {
  return readFileSync(join(root, "test/daemon/builds/fixtures", name), "utf8");
}

export function appTarget(name: string, more = {}) {
  return {
    TARGET_BUILD_DIR: "$ROOT/DerivedData/Debug-iphonesimulator",
    FULL_PRODUCT_NAME: `${name}.app`,
    PRODUCT_BUNDLE_IDENTIFIER: APP_ID,
    PRODUCT_TYPE: "com.apple.product-type.application",
    PLATFORM_NAME: "iphonesimulator",
    ...more,
  };
}

function put(path: string, content: string | Buffer = "", mode = 0o644) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content, { mode });
  return path;
}

const launcher = (tool: string) =>
  `#!/bin/sh\nexec ${quoteWord(process.execPath)} ${quoteWord(binOf("build-tool"))} ${tool} "$@"\n`;

function makeProject(folder: string, defaults: Script, script: Script) {
  const inDouble = (name: string) => join(folder, ".double", name);
  const read = (name: string) => (existsSync(inDouble(name)) ? readFileSync(inDouble(name), "utf8") : "");
  const project = {
    folder,
    write: (path: string, content = "") => put(join(folder, path), content),
    configure: (config: object) => project.write(".handset/config.json", JSON.stringify(config)),
    script: (next: Script) => put(inDouble("script.json"), JSON.stringify({ ...defaults, ...next })),
    /** A file that each build writes. */
    output: (path: string, content = "") => put(inDouble(`outputs/${path}`), content),
    dropOutputs: () => rmSync(inDouble("outputs"), { recursive: true, force: true }),
    calls: () =>
      read("calls")
        .split("\n")
        .filter(Boolean)
        .map((line) => JSON.parse(line)),
    builds: () => project.calls().filter(({ args }) => !args.includes("-json")),
    /** The pid of the process that `hold` or `leaveDaemon` started, or 0. */
    child: () => Number(read("child")),
    release: () => put(inDouble("go")),
  };
  project.script(script);
  return project;
}

/** Projects whose xcodebuild and gradlew are doubles. Give `pathWith(...)` to the daemon as its PATH. */
export function makeBuildRig() {
  const folder = makeScratch("build");
  put(join(folder, "bin/xcodebuild"), launcher("xcodebuild"), 0o755);
  let made = 0;
  const newFolder = () => join(folder, `it's shop ${++made}`);

  return {
    newFolder,
    pathWith: (rest = process.env.PATH) => `${join(folder, "bin")}${delimiter}${rest}`,

    xcode(script: Script = {}, at = newFolder()) {
      const defaults = { schemes: ["Shop"], targets: { Shop: appTarget("Shop") }, stdout: "** BUILD SUCCEEDED **\n" };
      const project = makeProject(at, defaults, script);
      const app = (name: string) =>
        project.output(
          `DerivedData/Debug-iphonesimulator/${name}.app/Info.plist`,
          plist({ CFBundleIdentifier: APP_ID, CFBundleName: name }),
        );
      project.write("Shop.xcodeproj/project.xcworkspace/contents.xcworkspacedata");
      app("Shop");
      return { ...project, app };
    },

    gradle(script: Script = {}, at = newFolder()) {
      const project = makeProject(at, { stdout: "> Task :app:packageDebug\n\nBUILD SUCCESSFUL in 1s\n" }, script);
      /** With `abis`, one APK for each. */
      function apk(module: string, variantPath: string, abis?: string[]) {
        const output = (name: string, content = "") =>
          project.output(`${module}/build/outputs/apk/${variantPath}/${name}`, content);
        const elements = (abis ?? [undefined]).map((abi) => ({
          type: abi ? "ONE_OF_MANY" : "SINGLE",
          filters: abi ? [{ filterType: "ABI", value: abi }] : [],
          outputFile: `${abi ?? "app"}.apk`,
        }));
        for (const { outputFile } of elements) writeApk(output(outputFile), APP_ID);
        output("output-metadata.json", JSON.stringify({ version: 3, applicationId: APP_ID, elements }));
      }
      project.write("settings.gradle.kts");
      put(join(at, "gradlew"), launcher("gradlew"), 0o755);
      apk("app", "debug");
      return { ...project, apk };
    },

    remove: () => rmSync(folder, { recursive: true, force: true }),
  };
}
