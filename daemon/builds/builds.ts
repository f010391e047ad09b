import { open } from "node:fs/promises";
import { basename, resolve } from "node:path";
import type { z } from "zod";
import { prepareLaunch, settingsOf } from "../../host/environments.js";
import { CONFIG_FILE } from "../../host/user-files/project-folder.js";
import { counted } from "../../host/words.js";
import { HandsetError, hasCode, shuttingDown } from "../../protocol/errors.js";
import type { buildTools } from "../../protocol/tools/build.js";
import type { ToolCall } from "../calls/call.js";
import type { Core } from "../calls/core.js";
import type { Access } from "../pool/leases/held-device.js";
import { type Context, untilAborted, within } from "../runtime/context.js";
import type { Builder, Job } from "./builder.js";
import { locateSources } from "./files.js";
import { gradleBuilder } from "./gradle/builder.js";
import { findProjects, type Project } from "./project.js";
import { BuildRun } from "./run.js";
import { type BuildTarget, withTarget } from "./target.js";
import { describeTests, type Facts, onlyProduct, requireSuccess } from "./verdict.js";
import { xcodeBuilder } from "./xcode/builder.js";

type Specs = typeof buildTools;
type Args = z.output<Specs["buildAndLaunch"]["input"]> & z.output<Specs["testApp"]["input"]>;
type Result = Omit<z.input<Specs["buildAndLaunch"]["output"]>, "durationMs">;

const ACTIONS = { buildApp: "build", buildAndLaunch: "launch", testApp: "test" } as const;
const ONLY_FOR = { ios: ["scheme", "configuration", "testPlan"], android: ["module", "variant", "unit"] } as const;

/** Builds projects, one build of a project at a time, beside the queue of the device that each is for. */
export class Builds {
  /** By project: resolves when its last build so far is over. */
  readonly #turns = new Map<string, Promise<void>>();
  readonly #stopping = new AbortController();

  constructor(private readonly core: Core) {}

  async run(name: keyof Specs, args: Args, call: ToolCall): Promise<Result & { durationMs: number }> {
    const started = call.ctx.clock.monotonic();
    const result = await within(call.ctx, { signal: this.#stopping.signal }, (ctx) =>
      this.#run(name, args, { ...call, ctx }),
    );
    return { ...result, durationMs: Math.round(call.ctx.clock.monotonic() - started) };
  }

  /** Resolves once the processes of every build have gone. */
  async stop(): Promise<void> {
    this.#stopping.abort(shuttingDown("Build again once it is back."));
    await Promise.all(this.#turns.values());
  }

  async #run(name: keyof Specs, args: Args, { ctx, callerGone }: ToolCall): Promise<Result> {
    if (args.installOnly && (args.args ?? args.env)) {
      throw new HandsetError(
        "invalid_params",
        "installOnly launches nothing. Give args and env to the call that does.",
      );
    }
    const { core } = this;
    const action = ACTIONS[name];
    const onlyLooks = action === "build" || args.dryRun === true;
    const needs = action === "launch" ? (["installApp", "launchApp"] as const) : [];
    const access: Access = { name, effect: onlyLooks ? "reads" : "changes", needs, concurrent: true, callerGone };
    const project = await this.#chooseProject(args, access, ctx);
    const { variables } = project.environment ? settingsOf(project.environment, project.platform) : {};
    const env = { ...core.env, ...args.toolchainEnv, ...project.config.env, ...variables };
    const job: Job = {
      action,
      project,
      choices: args,
      env,
      daemon: { config: core.config, env: core.env, home: core.places.home },
    };
    const builder = project.platform === "ios" ? await xcodeBuilder(job, ctx) : gradleBuilder(job);

    const work = async (held: BuildTarget | undefined, ctx: Context): Promise<Result> => {
      const commands = builder.commands(held?.info);
      if (action === "launch" && held?.info.kind === "virtual" && !args.dryRun) {
        const message = `${held.info.name} is virtual, and cannot run a built app. Use a simulator, an emulator or a phone.`;
        throw new HandsetError("unsupported", message);
      }
      if (!args.dryRun) return this.#inTurn(project, ctx, () => this.#build(job, builder, args, held, ctx));
      const { sourceRoot: root, configRoot, config } = project;
      const generated = [
        ...config.watch.ignore,
        ...(config.xcode.derivedDataPath ? [config.xcode.derivedDataPath] : []),
      ];
      const sources = { root, ignore: generated.map((path) => resolve(configRoot, path)) };
      const nothing = { diagnostics: [], errorCount: 0, warningCount: 0 };
      return {
        message: "Nothing was built",
        project: builder.chosen,
        deviceId: held?.info.deviceId,
        commands,
        sources,
        ...nothing,
      };
    };

    const { sessionUuid, deviceId } = args;
    const named = sessionUuid !== undefined || deviceId !== undefined;
    if (args.unit || (action === "build" && !named)) return work(undefined, ctx);
    return withTarget(core, { sessionUuid, deviceId, platform: project.platform }, access, ctx, work).catch(
      (error: unknown) => {
        // The commands of a build can be shown before any device is there to launch on.
        if (args.dryRun && action === "launch" && !named && hasCode(error, "no_device")) return work(undefined, ctx);
        throw error;
      },
    );
  }

  async #chooseProject(args: Args, access: Access, ctx: Context): Promise<Project> {
    const given = (platform: Project["platform"]) => ONLY_FOR[platform].filter((choice) => args[choice]);
    const [first, second] = await findProjects(args.path, args.platform, args.environment);
    let project = first;
    if (second) {
      const { sessionUuid, deviceId } = args;
      const implied = (["ios", "android"] as const).find((each) => given(each).length > 0);
      const platform =
        implied ??
        (sessionUuid || deviceId
          ? await withTarget(this.core, { sessionUuid, deviceId }, access, ctx, async ({ info }) => info.platform)
          : first.config.platform);
      if (!platform) {
        const message = `There is a project for each platform: ${first.path} and ${second.path}. Choose with --platform, or as platform in ${CONFIG_FILE}.`;
        throw new HandsetError("invalid_params", message);
      }
      if (second.platform === platform) project = second;
    }
    const [foreign] = given(project.platform === "ios" ? "android" : "ios");
    if (foreign) {
      const kinds =
        project.platform === "ios" ? "Gradle, and this is an Xcode project" : "Xcode, and this is a Gradle project";
      throw new HandsetError("invalid_params", `${foreign} is for ${kinds}: ${project.path}. Leave it out.`);
    }
    return project;
  }

  /** Two builds of one project would write the same files, and one could install the other's app. */
  #inTurn<T>({ path }: Project, ctx: Context, work: () => Promise<T>): Promise<T> {
    const before = this.#turns.get(path);
    if (before) {
      ctx.note(`waiting for another build of ${path}`);
      ctx.progress({ message: "Waiting for another build of this project" });
    }
    const result = untilAborted(before ?? Promise.resolve(), ctx.signal).then(work);
    const over = Promise.allSettled([before, result]).then(() => {
      if (this.#turns.get(path) === over) this.#turns.delete(path);
    });
    this.#turns.set(path, over);
    return result;
  }

  async #build(job: Job, builder: Builder, args: Args, held: BuildTarget | undefined, ctx: Context): Promise<Result> {
    const { action, project } = job;
    const device = held && { ...held.info, architecture: held.architecture };
    const artifact = await this.core.artifacts.reserve(action === "test" ? "test.log" : "build.log");
    const log = await open(artifact.path, "ax", 0o600).catch((error: unknown) => {
      artifact.done();
      throw error;
    });
    const run = new BuildRun(log, { env: job.env, streamLog: args.streamLog === true });
    ctx.note(`building ${project.path}, with its log in ${artifact.path}`);
    const work = () => builder.run(run, device, ctx);
    const start = async () => (held && action === "test" ? held.lend(work) : work());
    const outcome = await start().finally(() => log.close().finally(artifact.done));

    const { findings } = run;
    const facts: Facts = {
      project: builder.chosen,
      deviceId: device?.deviceId,
      diagnostics: await locateSources(findings.list(), project.root, ctx.signal),
      errorCount: findings.counts.error,
      warningCount: findings.counts.warning,
      tests: outcome.tests,
      logPath: artifact.path,
    };
    requireSuccess(outcome, facts, run.lastLines);
    const warnings = facts.warningCount > 0 ? `, with ${counted(facts.warningCount, "warning")}` : "";
    if (outcome.tests) return { message: describeTests(outcome.tests) + warnings, ...facts };
    if (action === "build" || !device) {
      const product = outcome.products.length === 1 ? onlyProduct(outcome, facts) : undefined;
      return { message: `Built ${builder.chosen.scheme ?? basename(project.path)}${warnings}`, ...facts, product };
    }

    const product = onlyProduct(outcome, facts);
    const target = { sessionUuid: held?.sessionId, deviceId: device.deviceId };
    try {
      run.step(`Installing ${product.appId}`, ctx);
      const { appId } = await this.core.tools.run("installApp", { ...target, path: product.path }, ctx);
      const installed = { ...facts, product: { ...product, appId } };
      const settings = project.environment ? settingsOf(project.environment, project.platform) : {};
      const isAnotherApp = (settings.appId ?? appId) !== appId;
      const remarks = warnings + (isAnotherApp ? `. The environment's appId is another: ${settings.appId}` : "");
      const launch = await prepareLaunch(
        { ...settings, appId },
        { appId, args: args.args, env: args.env },
        (tool, given) => this.core.tools.call(tool, { ...target, ...given }, { ctx, attach() {} }),
      );
      if (args.installOnly) {
        const message = `Built and installed ${appId} on ${device.name}${remarks}`;
        return { message, ...installed, launch: project.environment && { args: launch.args, env: launch.env } };
      }
      run.step(`Launching ${appId}`, ctx);
      const { pid } = await this.core.tools.run("launchApp", { ...target, ...launch, coldBoot: true }, ctx);
      return {
        message: `Built and launched ${appId} on ${device.name}${remarks}`,
        ...installed,
        pid,
      };
    } catch (error) {
      if (!(error instanceof HandsetError)) throw error;
      throw new HandsetError(error.code, error.message, {
        details: { ...facts, product, ...error.details },
        cause: error,
      });
    }
  }
}
