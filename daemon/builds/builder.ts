import type { Exit } from "../../host/processes/tree.js";
import type { Config } from "../../protocol/config/index.js";
import type { BuildCommand, BuildProduct, BuildProject, TestCounts } from "../../protocol/models/build.js";
import type { ReportedDevice } from "../drivers/driver.js";
import type { Context } from "../runtime/context.js";
import type { Project } from "./project.js";
import type { BuildRun } from "./run.js";

/** What a caller chose. Each overrides the project's config. */
export interface Choices {
  scheme?: string;
  configuration?: string;
  testPlan?: string;
  module?: string;
  variant?: string;
  unit?: boolean;
  only?: string[];
  clean?: boolean;
}

export interface Job {
  action: "build" | "launch" | "test";
  project: Project;
  choices: Choices;
  /** The build's whole environment. */
  env: NodeJS.ProcessEnv;
  daemon: { config: Config; env: NodeJS.ProcessEnv; home: string };
}

/** The device that a build is for. */
export interface Destination extends ReportedDevice {
  /** Asked only when the build made an app for each architecture. */
  architecture(): Promise<string | undefined>;
}

export interface Outcome {
  exit: Exit;
  /** Each app that was built. `choice` is the argument or setting that would single it out. */
  products: (BuildProduct & { choice: string })[];
  tests?: TestCounts;
  /** The test process ended before its last test. */
  brokeOff?: boolean;
  /** What mends a failure that a missing or unfit program caused. */
  cure?: string;
}

/** One job, in the terms of one build system. */
export interface Builder {
  readonly chosen: BuildProject;
  /** Throws `unsupported` for a device that the build system cannot reach. */
  commands(device: ReportedDevice | undefined): BuildCommand[];
  run(run: BuildRun, device: Destination | undefined, ctx: Context): Promise<Outcome>;
}
