import { HandsetError, hasCode, messageOf } from "../../../../protocol/errors.js";
import { type Context, sleep, untilAborted } from "../../../runtime/context.js";
import { sh } from "../adb/command.js";
import { type DeviceLink, excerpt } from "../adb/link.js";
import { SERVER_APP, SERVER_TEST_APP } from "../artifact.js";
import { SERVER_UNDO, type UndoScripts } from "../undo-scripts.js";
import { type Call, ServerConnection, ServerRefusal } from "./http.js";
import { KEEP_ROTATION, type LeaseSettings } from "./lease-settings.js";

const POLL_MS = 100;
const HIDDEN_API_OPTION_API = 28;
const FORCE_STOP = sh`am force-stop ${SERVER_APP}`;
/** The server logs each refusal with the text that it was given, which may be a password. */
const setLogLevel = (level: string) => sh`setprop log.tag.appium ${level} 2>/dev/null`;
const CLEAN_UP = sh`${setLogLevel("")}; ${FORCE_STOP}`;

const SETTINGS = {
  // By default each read waits up to 10 s for the screen to rest.
  waitForIdleTimeout: 0,
  // Pop-ups and the keyboard are windows of their own.
  enableMultiWindows: true,
  // React Native nests deeper than the default of 70.
  snapshotMaxDepth: 500,
};

/** One run of the on-device server. It lives as long as the `am instrument` that started it. */
export class ServerSession {
  /** What `am instrument` printed, once it has ended. */
  ended: string | undefined;
  readonly #life = new AbortController();
  readonly #connection: ServerConnection;
  #id = "";
  /** Settles when `am instrument` has ended. Set once the server has answered. */
  #run: Promise<void> | undefined;

  constructor(
    private readonly link: DeviceLink,
    private readonly undoScripts: UndoScripts,
    private readonly settings: LeaseSettings,
    private readonly apiLevel: number,
  ) {
    this.#connection = new ServerConnection(link);
  }

  async start(ctx: Context): Promise<void> {
    // One that an earlier daemon left would answer on the port, without its UiAutomation connection.
    const note = this.undoScripts.note(SERVER_UNDO, sh`echo ${String(CLEAN_UP)}`);
    await this.settings.prepared(sh`${setLogLevel("S")}; ${note} && ${FORCE_STOP}`, (command) =>
      this.link.check("Preparing the on-device server", command, ctx),
    );
    const run = this.#instrument();
    for (;;) {
      try {
        await this.#connection.call({ method: "GET", path: "/status" }, ctx);
        break;
      } catch (error) {
        if (!hasCode(error, "outcome_unknown")) throw error;
      }
      if (this.ended !== undefined) throw new HandsetError("action_failed", `It ended at once: ${this.ended}.`);
      await sleep(POLL_MS, ctx);
    }
    this.#run = run;
    await this.#begin(ctx);
  }

  /** `path` is relative to the session. Gives the reply's `value`. */
  async call(call: Call, ctx: Context): Promise<unknown> {
    try {
      return await this.#send(call, ctx);
    } catch (error) {
      // Any client that starts a session ends ours. The refused request did nothing, so it is safe to repeat.
      if (!(error instanceof ServerRefusal) || error.kind !== "invalid session id") throw error;
      await this.#begin(ctx);
      return this.#send(call, ctx);
    }
  }

  /** Frees the UiAutomation connection, the wake lock and the ports. */
  async stop(ctx: Context): Promise<void> {
    this.#connection.close();
    try {
      await this.link.check(
        "Stopping the on-device server",
        sh`${CLEAN_UP} && ${this.undoScripts.forget(SERVER_UNDO)}`,
        ctx,
      );
      // Its last act sets the rotation, which must be over before anything else does.
      if (this.#run) await untilAborted(this.#run, ctx.signal);
    } finally {
      this.#life.abort();
    }
  }

  async #instrument(): Promise<void> {
    const runner = `${SERVER_TEST_APP}/androidx.test.runner.AndroidJUnitRunner`;
    // Without the second option it would switch off TalkBack and every other accessibility service while it runs.
    const options = ["-e", "disableAnalytics", "true", "-e", "DISABLE_SUPPRESS_ACCESSIBILITY_SERVICES", "true"];
    // It calls hidden methods by reflection. This allows that for its process alone, with no setting to put back.
    if (this.apiLevel >= HIDDEN_API_OPTION_API) options.push("--no-hidden-api-checks");
    this.ended = await this.link
      .shell(sh`am instrument -w ${options} ${runner}; ${KEEP_ROTATION}`, this.#life)
      .then(({ stdout, stderr }) => excerpt(stderr, stdout), messageOf);
  }

  async #begin(ctx: Context): Promise<void> {
    const body = { capabilities: { firstMatch: [{}], alwaysMatch: {} } };
    this.#id = (await this.#connection.call({ method: "POST", path: "/session", body }, ctx)).sessionId ?? "";
    await this.#send({ method: "POST", path: "/appium/settings", body: { settings: SETTINGS } }, ctx);
  }

  async #send(call: Call, ctx: Context): Promise<unknown> {
    const path = `/session/${encodeURIComponent(this.#id)}${call.path}`;
    return (await this.#connection.call({ ...call, path }, ctx)).value;
  }
}
