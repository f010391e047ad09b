// The routes of WebDriverAgentLib/Commands/, with the rule of each on sessions.
import { randomUUID } from "node:crypto";
import { USAGE } from "../../../daemon/drivers/ios/input/keys.js";
import { performActions } from "./actions.js";
import { WdaError } from "./errors.js";
import type { WdaDouble } from "./runner.js";
import { allNodes, applicationOf, toJson, toXml } from "./tree.js";

type Handler = (wda: WdaDouble, body, more: { query: URLSearchParams; elementId?: string }) => unknown;
interface Route {
  handle: Handler;
  session?: "only" | "never" | "either";
  /** It is answered beside the main queue. */
  standalone?: boolean;
}

/** A new session puts these back. */
export const SESSION_SETTINGS = {
  waitForIdleTimeout: 10,
  animationCoolOffTimeout: 2,
  accessibilityDeadline: 0,
  snapshotMaxDepth: 50,
  shouldUseCompactResponses: true,
  elementResponseAttributes: "type,label",
  defaultActiveApplication: "auto",
};

const KEYS_OF_CHARACTERS = { "\n": "enter", "\t": "tab", "\b": "backspace" };
const BUTTONS = { home: "home", volumeup: "volume_up", volumedown: "volume_down" };
const STATUS_BAR_HEIGHT = 44;

const either = (handle: Handler): Route => ({ handle });
const inSession = (handle: Handler): Route => ({ handle, session: "only" });
const sessionless = (handle: Handler): Route => ({ handle, session: "never" });

const osVersion = ({ options }: WdaDouble) => options.osVersion ?? "18.2";
const sizeOf = ({ player }: WdaDouble) => ({ width: player.scene().width, height: player.scene().height });
const sessionInfo = (wda: WdaDouble) => ({
  sessionId: wda.sessionId,
  capabilities: { device: "iphone", sdkVersion: osVersion(wda) },
});

async function source(wda: WdaDouble, _body, { query }) {
  const { front } = wda.player.apps;
  if (front.frozen) {
    if (!wda.settings.accessibilityDeadline) await new Promise(() => {});
    const message = `The application with process identifier ${front.pid} did not confirm its main run loop is responsive`;
    throw new WdaError("stale element reference", message);
  }
  if (wda.source) return wda.source;
  const application = wda.application(await wda.player.read());
  if (query.get("format") === "json") return toJson(application);
  const [scope, excluded] = [query.get("scope") ?? "", query.get("excluded_attributes")?.split(",")];
  return toXml(application, { maxDepth: wda.settings.snapshotMaxDepth, scope, excluded });
}

/** SpringBoard's, or else the app's. */
function alertOf(wda: WdaDouble) {
  const scene = wda.player.scene();
  const nodes = wda.source ? [] : allNodes(applicationOf(scene, { name: "", bundleId: "", pid: 0 }, scene.roots));
  const alert = nodes.find(({ type }) => type === "Alert");
  if (!alert)
    throw new WdaError("no such alert", "An attempt was made to operate on a modal dialog when one was not open");
  const ofType = (wanted: string) => allNodes(alert).filter(({ type }) => type === wanted);
  return { texts: ofType("StaticText"), buttons: ofType("Button") };
}

function answerAlert(wda: WdaDouble, name: string | undefined, usual: number) {
  const { buttons } = alertOf(wda);
  const button = name ? buttons.find(({ label }) => label === name) : buttons.at(usual);
  if (!button) throw new WdaError("invalid element state", `Failed to find button with label '${name}' for alert`);
  const { x, y, width, height } = button.rect;
  wda.player.tap({ x: x + width / 2, y: y + height / 2 });
}

function activeElement(wda: WdaDouble) {
  const found = allNodes(wda.application()).find(({ hasKeyboardFocus }) => hasKeyboardFocus);
  if (!found) throw new WdaError("no such element", "unable to find an element using '(null)', value '(null)'");
  const id = randomUUID().toUpperCase();
  wda.elements.clear();
  wda.elements.set(id, found);
  const known = {
    type: `XCUIElementType${found.type}`,
    label: found.label,
    rect: found.rect,
    "attribute/name": found.name,
  };
  const asked = wda.settings.shouldUseCompactResponses ? [] : wda.settings.elementResponseAttributes.split(",");
  const attributes = Object.fromEntries(asked.map((name) => [name, known[name] ?? null]));
  return { ELEMENT: id, "element-6066-11e4-a52e-4f735466cecf": id, ...attributes };
}

const onElement = (act: Handler) =>
  inSession((wda, body, more) => {
    if (!wda.elements.has(more.elementId))
      throw new WdaError("stale element reference", "The element is not present in the cache");
    act(wda, body, more);
  });

function launch({ player, locked }: WdaDouble, { bundleId, arguments: args, environment: values }) {
  const failure = (code: number, why: string) => `Error Domain=FBSOpenApplicationErrorDomain Code=${code} "${why}"`;
  if (!player.apps.has(bundleId)) {
    const why = `Application info provider (FBSApplicationLibrary) returned nil for "${bundleId}"`;
    throw new WdaError("invalid argument", failure(4, why));
  }
  if (locked)
    throw new WdaError(
      "unknown error",
      failure(7, `Unable to launch ${bundleId} because the device was not, or could not be, unlocked.`),
    );
  player.launch(bundleId, { args, values });
}

export const ROUTES: Record<string, Route> = {
  "GET /status": {
    session: "never",
    standalone: true,
    handle: (wda) => ({
      ready: true,
      message: "WebDriverAgent is ready to accept commands",
      state: "success",
      os: { name: "iOS", version: osVersion(wda), sdkVersion: "18.2", testmanagerdVersion: 65535 },
      ios: { ...(wda.options.simulator && { simulatorVersion: osVersion(wda) }), ip: null },
      build: {
        time: "Sep 10 2026 08:00:00",
        productBundleIdentifier: "com.facebook.WebDriverAgentRunner",
        version: "16.12.7",
        upgradedAt: wda.options.env?.UPGRADE_TIMESTAMP,
      },
      device: "iphone",
    }),
  },
  "POST /session": sessionless((wda, { capabilities }) => {
    wda.sessionId = undefined;
    if (typeof capabilities !== "object")
      throw new WdaError("session not created", "'capabilities' is mandatory to create a new session");
    Object.assign(wda.settings, SESSION_SETTINGS);
    const { bundleId } = { ...capabilities.alwaysMatch, ...capabilities.firstMatch?.[0] };
    if (bundleId) launch(wda, { bundleId });
    wda.sessionId = randomUUID().toUpperCase();
    return sessionInfo(wda);
  }),
  "GET /": inSession(sessionInfo),
  "DELETE /": {
    ...inSession((wda) => {
      wda.sessionId = undefined;
    }),
    standalone: true,
  },
  "GET /appium/settings": inSession(({ settings }) => settings),
  "POST /appium/settings": inSession(({ settings }, body) => Object.assign(settings, body.settings)),

  "GET /source": either(source),
  "GET /screenshot": { standalone: true, handle: async (wda) => (await wda.picture()).toString("base64") },
  "GET /window/size": either(sizeOf),
  "GET /window/rect": inSession((wda) => ({ x: 0, y: 0, ...sizeOf(wda) })),
  "GET /wda/screen": either((wda) => {
    const screenSize = sizeOf(wda);
    const statusBarSize =
      wda.player.rotation === 0 ? { ...screenSize, height: STATUS_BAR_HEIGHT } : { width: 0, height: 0 };
    return { screenSize, statusBarSize, displayId: 1, scale: wda.options.scale ?? 1 };
  }),
  "GET /wda/activeAppInfo": either((wda) => {
    const { bundleId, processId: pid } = wda.application();
    return { pid, bundleId, name: "", processArguments: { args: [], env: {} } };
  }),
  "GET /element/active": inSession(activeElement),

  "GET /alert/text": either((wda) =>
    alertOf(wda)
      .texts.map(({ label }) => label)
      .join("\n"),
  ),
  "GET /wda/alert/buttons": inSession((wda) => alertOf(wda).buttons.map(({ label }) => label)),
  "POST /alert/accept": either((wda, { name }) => answerAlert(wda, name, -1)),
  "POST /alert/dismiss": either((wda, { name }) => answerAlert(wda, name, 0)),

  "POST /actions": inSession(({ player }, { actions }) => performActions(player, actions)),
  "POST /wda/tap": inSession(({ player }, { x, y }) => player.sendTap({ x, y })),
  "POST /wda/keys": inSession(({ player }, { value }) => {
    for (const part of value.join("").split(/([\n\t\b])/)) {
      if (KEYS_OF_CHARACTERS[part]) player.pressKey(KEYS_OF_CHARACTERS[part]);
      else if (part) player.type(part);
    }
  }),
  "POST /wda/performIoHidEvent": inSession(({ player }, { page, usage }) => {
    const key = Object.keys(USAGE).find((name) => USAGE[name] === usage);
    if (page === 7 && key) player.pressKey(key);
  }),
  "POST /element/:uuid/clear": onElement(({ player }) => player.clearText()),
  "POST /wda/element/:uuid/tapWithNumberOfTaps": onElement(
    ({ player }, { numberOfTaps }) => numberOfTaps === 3 && player.selectAll(),
  ),
  "POST /wda/pressButton": inSession(({ player, options }, { name }) => {
    const button = BUTTONS[name.toLowerCase()];
    if (!button || (options.simulator && button !== "home"))
      throw new WdaError("unknown error", `The button '${name}' is not supported.`);
    player.pressButton(button);
  }),
  "POST /wda/homescreen": sessionless(({ player }) => player.pressButton("home")),
  "GET /wda/locked": either(({ locked }) => locked),
  "POST /wda/lock": either((wda) => {
    wda.locked = true;
  }),
  "POST /wda/unlock": either((wda) => {
    wda.locked = false;
  }),
  "GET /orientation": either(({ player }) => (player.rotation % 2 === 0 ? "PORTRAIT" : "LANDSCAPE")),
  "GET /rotation": either(({ player }) => ({ x: 0, y: 0, z: [0, 270, 180, 90][player.rotation] })),
  "POST /rotation": either(({ player }, { x, y, z }) => {
    const rotation = x === 0 && y === 0 ? [0, 270, 180, 90].indexOf(z) : -1;
    if (rotation === -1) throw new WdaError("invalid argument", "This rotation is not supported.");
    player.rotate(rotation);
    if (player.rotation !== rotation)
      throw new WdaError("invalid element state", "The current rotation cannot be set.");
  }),

  "POST /wda/apps/launch": inSession(launch),
  "POST /wda/apps/activate": inSession((wda, { bundleId }) => launch(wda, { bundleId })),
  "POST /wda/apps/terminate": inSession(
    ({ player }, { bundleId }) => player.apps.has(bundleId) && player.terminate(bundleId).wasRunning,
  ),
  "POST /wda/apps/state": inSession(({ player: { apps } }, { bundleId }) => {
    if (apps.front.appId === bundleId) return 4;
    return apps.running(bundleId) ? 2 : 1;
  }),
  "POST /url": inSession(({ player }, { url }) => {
    if (!player.openLink(url) && !/^https?:/.test(url)) {
      throw new WdaError(
        "unknown error",
        `Error Domain=LSApplicationWorkspaceErrorDomain Code=115 "failed to open ${url}"`,
      );
    }
  }),

  "GET /wda/simulatedLocation": either(({ player }) => ({
    latitude: null,
    longitude: null,
    altitude: null,
    ...player.apps.location,
  })),
  "POST /wda/simulatedLocation": either(({ player }, { latitude, longitude }) => {
    if (latitude === undefined || longitude === undefined)
      throw new WdaError("invalid argument", "Both latitude and longitude must be provided");
    player.apps.location = { latitude, longitude };
  }),
  "DELETE /wda/simulatedLocation": either(({ player }) => {
    player.apps.location = undefined;
  }),
  "POST /wda/device/appearance": sessionless(({ player }, { name }) => {
    if (name !== "light" && name !== "dark")
      throw new WdaError("invalid argument", "The appearance name must be either 'light' or 'dark'");
    player.appearance = name;
  }),
  "GET /wda/device/info": either(({ player, options }) => ({
    currentLocale: "en_US",
    timeZone: "Europe/London",
    name: "iPhone",
    model: "iPhone",
    userInterfaceIdiom: 0,
    userInterfaceStyle: player.appearance,
    isSimulator: options.simulator ?? false,
    thermalState: 0,
  })),
};
