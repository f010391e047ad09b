import { existsSync } from "node:fs";
import { join } from "node:path";
import { findProgram, isExecutable } from "../../../host/processes/programs.js";
import { INSTALL_GRADLE } from "../../../host/toolchains/android-sdk.js";
import { HandsetError } from "../../../protocol/errors.js";
import type { BuildCommand } from "../../../protocol/models/build.js";
import type { ReportedDevice } from "../../drivers/driver.js";
import type { Builder, Job } from "../builder.js";
import { gradleCure } from "./cures.js";
import { GradleLog } from "./log.js";
import { capitalized, findApks, listTestReports, readTestReports } from "./outputs.js";

/** The names go on to `am instrument` in the device's shell, joined by commas. */
const INSTRUMENTED_TEST = /^\w+(\.\w+)*(#\w+)?$/;

function findGradle({ project, daemon }: Job): string {
  const wrapper = join(project.root, "gradlew");
  if (isExecutable(wrapper)) return wrapper;
  if (existsSync(wrapper)) {
    throw new HandsetError("missing_program", `${wrapper} is not executable. Run \`chmod +x gradlew\` in its folder.`);
  }
  const gradle = findProgram("gradle", daemon.env, ["/opt/homebrew/bin", "/usr/local/bin"]);
  if (gradle) return gradle;
  throw new HandsetError(
    "missing_program",
    `${project.root} has no gradlew, and gradle is not on the daemon's PATH. Install it with \`${INSTALL_GRADLE}\`, then run \`gradle wrapper\` there.`,
  );
}

function instrumentedFilter(only: string[]): string[] {
  const odd = only.find((test) => !INSTRUMENTED_TEST.test(test));
  if (odd !== undefined) {
    throw new HandsetError(
      "invalid_params",
      `${JSON.stringify(odd)} does not name a test. Write com.example.CartTest or com.example.CartTest#addsItem.`,
    );
  }
  return only.length > 0 ? [`-Pandroid.testInstrumentationRunnerArguments.class=${only.join(",")}`] : [];
}

/** Without a serial, the Android plugin runs the tests on every device that adb sees, whoever holds it. */
function serialOf(device: ReportedDevice | undefined): string {
  if (device && device.kind !== "virtual" && device.host === undefined) return device.deviceId;
  throw new HandsetError(
    "unsupported",
    `Gradle cannot run tests on ${device?.name}, which is ${device?.host ? "on another host" : "virtual"}. Use a device of this machine, or run the local tests with --unit.`,
  );
}

export function gradleBuilder(job: Job): Builder {
  const { action, project, choices } = job;
  const { root, path } = project;
  const config = project.config.gradle;
  const program = findGradle(job);
  const module = (choices.module ?? config.module)?.replace(/^:?/, ":");
  const variant = choices.variant ?? config.variant;
  const task = (name: string) => (module ? `${module}:${name}` : name);
  const only = choices.only ?? [];

  const work =
    action !== "test"
      ? [task(`assemble${capitalized(variant)}`)]
      : choices.unit
        ? [task(`test${capitalized(variant)}UnitTest`), ...only.flatMap((test) => ["--tests", test.replace("#", ".")])]
        : [task(`connected${capitalized(variant)}AndroidTest`), ...instrumentedFilter(only)];
  const args = [
    "--console=plain",
    // A quieter level in gradle.properties would hide the task lines that tell what was built.
    "-Dorg.gradle.logging.level=lifecycle",
    ...Object.entries(config.properties).map(([name, value]) => `-P${name}=${value}`),
    ...(choices.clean ? [task("clean")] : []),
    ...work,
  ];

  function command(device: ReportedDevice | undefined): BuildCommand {
    const onDevice = action === "test" && !choices.unit;
    return { cwd: root, program, args, ...(onDevice && { env: { ANDROID_SERIAL: serialOf(device) } }) };
  }

  return {
    chosen: { kind: "gradle", path, module, variant },
    commands: (device) => [command(device)],
    async run(build, device, ctx) {
      const { findings } = build;
      const log = new GradleLog(findings, (step) => build.step(step, ctx));
      const oldReports = action === "test" ? await listTestReports(root, ctx) : undefined;
      const exit = await build.execute(command(device), () => log.reader(), ctx);
      const reports = oldReports && (await readTestReports(root, log, oldReports, findings, ctx));
      if (findings.counts.error === 0) {
        for (const { where, lines } of log.failures)
          findings.add({ ...where, severity: "error", message: lines.join("\n") });
      }
      const built = action !== "test" && exit.exitCode === 0;
      const said = [...log.failures.flatMap(({ lines }) => lines), ...build.lastLines];
      const cure = exit.exitCode === 0 ? undefined : gradleCure(said, job.env);
      return { exit, cure, ...reports, products: built ? await findApks(root, log, device, ctx) : [] };
    },
  };
}
