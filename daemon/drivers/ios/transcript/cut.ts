import { z } from "zod";
import type { Exchange } from "../../../../protocol/models/transcript.js";
import { type Aliases, LEFT_OUT } from "../../transcript/aliases.js";
import { ClipboardTexts, linesThat } from "../../transcript/contents.js";
import type { Cut } from "../../transcript/transcript.js";
import type { ListedSimulator } from "../simctl/listing.js";

const SETTINGS = "com.apple.Preferences";
const KEPT_APP = /com\.apple\.(Preferences|mobilesafari)\b/;
const WORDS = new Set(["AXLabel", "AXValue", "title", "placeholder", "help", "label", "value"]);
const IDS = new Set(["AXUniqueId", "identifier"]);
const ACCOUNT_ROW = /AppleAccount|APPLE_ACCOUNT|apple\.id/;
const HOME_SCREEN = /^(\s*|SpringBoard)$/;

const entries = z.array(z.looseObject({}));
const listing = z.looseObject({ devices: z.record(z.string(), entries) });
const treeReplies = z.array(z.looseObject({ json: z.string() }));

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** The runtimes and device types are Xcode's. Of the devices and their pairs, only the one stays. */
function cutListing(output: string, { udid, model }: ListedSimulator): string {
  const all = listing.safeParse(parsed(output.slice(output.search(/^\{/m)))).data;
  if (!all) return LEFT_OUT;
  const only = (devices: z.infer<typeof entries>) =>
    devices.filter((device) => device.udid === udid).map((device) => ({ ...device, name: model ?? "Device" }));
  const devices = Object.entries(all.devices).map(([runtime, each]) => [runtime, only(each)]);
  return JSON.stringify({ ...all, pairs: undefined, devices: Object.fromEntries(devices) });
}

function cutApps(output: string): string {
  const apps = output.match(/^ {4}\S.* = +\{\n(?: {5}.*\n)* {4}\};\n/gm) ?? [];
  return `{\n${apps.filter((app) => KEPT_APP.test(app.slice(0, app.indexOf("\n")))).join("")}}\n`;
}

function applicationIn(tree: unknown): Record<string, unknown> | undefined {
  if (typeof tree !== "object" || tree === null) return undefined;
  if ("type" in tree && tree.type === "Application") return tree;
  return Object.values(tree).map(applicationIn).find(Boolean);
}

/** Only Settings keeps its words. Safari keeps its ids, and the home screen, whose ids are apps' names, neither. */
export function cutIos(aliases: Aliases, simulator: ListedSimulator): Cut {
  const clipboard = new ClipboardTexts();
  let launched: string | undefined;
  let isHome = true;

  function cutNode(node: unknown, keepsWords: boolean): unknown {
    if (Array.isArray(node)) return node.map((each) => cutNode(each, keepsWords));
    if (typeof node !== "object" || node === null) return node;
    const isAccount = Object.entries(node).some(([key, value]) => IDS.has(key) && ACCOUNT_ROW.test(String(value)));
    const keeps = keepsWords && !isAccount;
    // The driver knows the app in front by its name.
    const isApplication = "type" in node && node.type === "Application";
    const cutValue = (key: string, value: unknown) => {
      if (typeof value !== "string") return cutNode(value, keeps);
      if (!value.trim() || !(WORDS.has(key) || IDS.has(key))) return value;
      const isKept = isApplication || keeps || (IDS.has(key) && !isHome);
      return isKept ? aliases.names.apply(value) : LEFT_OUT;
    };
    return Object.fromEntries(Object.entries(node).map(([key, value]) => [key, cutValue(key, value)]));
  }

  /** The answer about a point names no app, so it counts as one about the app of the last whole tree. */
  function cutTree(json: string): string {
    const tree = parsed(json);
    if (tree === undefined) return LEFT_OUT;
    const application = applicationIn(tree);
    if (application) isHome = HOME_SCREEN.test(String(application.AXLabel ?? ""));
    return JSON.stringify(cutNode(tree, launched === SETTINGS && !isHome));
  }

  function cutOutput(command: string, output: string): string {
    if (/ list -j/.test(command)) return cutListing(output, simulator);
    if (/ listapps /.test(command)) return cutApps(output);
    if (/ launchctl list/.test(command)) return linesThat(new RegExp(`^PID|:${KEPT_APP.source}`), output);
    if (/ bootstatus /.test(command)) return aliases.names.apply(output);
    return / pbpaste /.test(command) ? clipboard.read(output) : output;
  }

  function cutProgram(exchange: Exchange): Exchange {
    const { request, input, answer } = exchange;
    if (/ launch /.test(request) && answer?.status === 0) launched = KEPT_APP.exec(request)?.[0];
    return {
      ...exchange,
      input: typeof input === "string" ? clipboard.written(input) : input,
      answer: answer?.stdout ? { ...answer, stdout: cutOutput(request, answer.stdout) } : answer,
    };
  }

  return (exchange) => {
    const { via, request, answer } = exchange;
    if (via === "program") return cutProgram(exchange);
    if (via !== "grpc" || !answer?.body) return exchange;
    const trees = request === "accessibility_info" && treeReplies.safeParse(answer.body).data;
    const body = trees
      ? trees.map((reply) => ({ ...reply, json: cutTree(reply.json) }))
      : JSON.parse(JSON.stringify(answer.body), (key, value: unknown) =>
          key === "name" && value === simulator.name ? (simulator.model ?? "Device") : value,
        );
    return { ...exchange, answer: { ...answer, body } };
  };
}
