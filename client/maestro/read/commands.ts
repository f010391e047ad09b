import { z } from "zod";
import { KEYS, type KeyName } from "./keys.js";
import { condition, point, selector } from "./selectors.js";
import {
  flag,
  hasVariable,
  launchArguments,
  namedValues,
  nameMeantBy,
  oneOf,
  shortFor,
  text,
  textLike,
  whole,
} from "./values.js";

export const ORIENTATIONS = ["PORTRAIT", "LANDSCAPE_LEFT", "LANDSCAPE_RIGHT", "UPSIDE_DOWN"] as const;

const common = { label: text.optional(), optional: flag.optional() };
const options = <Shape extends z.ZodRawShape>(shape: Shape) => z.strictObject({ ...shape, ...common });
/** Maestro reads these commands by hand, and passes over the keys that it does not know. */
const looseOptions = <Shape extends z.ZodRawShape>(shape: Shape) => z.object({ ...shape, ...common });

const none = options({});
const direction = oneOf(["up", "down", "left", "right"]);
const timeout = textLike(/^\s*-?\d[\d_]*\s*$/, "a number of milliseconds").optional();
const decimal = textLike(/^\s*[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?\s*$/i, "a number");
const commands = z.array(z.unknown());
const ofApp = shortFor("appId", options({ appId: text.optional() }));
const appOrUrl = { appId: text.optional(), url: text.optional() };
const switched = shortFor("value", looseOptions({ value: oneOf(["enabled", "disabled"]) }));
const randomOfLength = options({ length: whole.optional() });

const subflow = { file: text.optional(), commands: commands.optional(), env: namedValues.optional() };
const hasOneBody = (given: { file?: string; commands?: unknown }) =>
  (given.file === undefined) !== (given.commands === undefined);
const ONE_BODY = "give either file or commands.";

const swipe = looseOptions({
  direction: direction.optional(),
  from: selector.optional(),
  start: point.optional(),
  end: point.optional(),
  duration: whole.default(400),
  waitToSettleTimeoutMs: whole.optional().catch(undefined),
}).refine(
  ({ direction, start, end }) => (direction ? !start && !end : start && end),
  "give either a direction, or both start and end.",
);

const waypoint = text.transform((pair, ctx) => {
  const [latitude = Number.NaN, longitude = Number.NaN, extra] = pair.split(",").map(Number.parseFloat);
  const isValid = Math.abs(latitude) <= 90 && Math.abs(longitude) <= 180 && extra === undefined;
  if (!isValid) ctx.addIssue("expected a latitude and a longitude, such as 48.85,2.29.");
  return { latitude, longitude };
});

const orientation = text.refine(
  (word) => hasVariable(word) || nameMeantBy(word, ORIENTATIONS),
  `expected one of ${ORIENTATIONS.join(", ")}.`,
);

/** The options of each command that runs here. */
export const COMMANDS = {
  tapOn: selector,
  doubleTapOn: selector,
  longPressOn: selector,
  swipe,
  scroll: none,
  scrollUntilVisible: options({
    element: selector,
    direction: direction.default("down"),
    timeout,
    speed: textLike(/^\s*-?\d+\s*$/, "a whole number from 0 to 100").default("40"),
    visibilityPercentage: whole.default(100),
    centerElement: flag.optional(),
    waitToSettleTimeoutMs: whole.optional(),
  }),

  assertVisible: selector,
  assertNotVisible: selector,
  assertTrue: shortFor("condition", looseOptions({ condition: text.default("") })),
  extendedWaitUntil: options({ visible: selector.optional(), notVisible: selector.optional(), timeout }).refine(
    ({ visible, notVisible }) => visible ?? notVisible,
    "give visible or notVisible.",
  ),
  waitForAnimationToEnd: options({ timeout }),

  inputText: shortFor("text", looseOptions({ text: text.default("") })),
  inputRandomText: randomOfLength,
  inputRandomNumber: randomOfLength,
  inputRandomEmail: none,
  inputRandomPersonName: none,
  inputRandomCityName: none,
  inputRandomCountryName: none,
  inputRandomColorName: none,
  eraseText: shortFor("charactersToErase", options({ charactersToErase: whole.default(50) })),
  copyTextFrom: selector,
  setClipboard: shortFor("text", options({ text })),
  pasteText: none,
  pressKey: shortFor("key", options({ key: oneOf(Object.keys(KEYS) as KeyName[]) })),
  back: none,
  hideKeyboard: none,

  launchApp: shortFor(
    "appId",
    options({
      ...appOrUrl,
      clearState: flag.optional(),
      clearKeychain: flag.optional(),
      stopApp: flag.default(true),
      permissions: namedValues.optional(),
      arguments: launchArguments.optional(),
    }),
  ),
  stopApp: ofApp,
  killApp: ofApp,
  clearState: ofApp,
  clearKeychain: none,
  setPermissions: options({ ...appOrUrl, permissions: namedValues }),
  openLink: shortFor("link", options({ link: text, browser: flag.optional(), autoVerify: flag.optional() })),

  setLocation: options({ latitude: decimal, longitude: decimal }),
  travel: options({
    points: z.array(waypoint),
    speed: text.transform(Number).pipe(z.number("expected metres a second.").positive()).default(4),
  }),
  setOrientation: shortFor("orientation", looseOptions({ orientation })),
  setAirplaneMode: switched,
  toggleAirplaneMode: none,
  setDarkMode: switched,
  toggleDarkMode: none,
  assertDarkMode: none,
  assertLightMode: none,
  addMedia: shortFor("files", options({ files: z.array(text) })),

  takeScreenshot: shortFor("path", options({ path: text, cropOn: selector.optional() })),
  assertScreenshot: shortFor(
    "path",
    options({ path: text, cropOn: selector.optional(), thresholdPercentage: decimal.default("95") }),
  ),
  startRecording: shortFor("path", options({ path: text })),
  stopRecording: none,

  evalScript: shortFor("script", looseOptions({ script: text.default("") })),
  runScript: shortFor("file", options({ file: text, env: namedValues.optional(), when: condition.optional() })),
  runFlow: shortFor("file", options({ ...subflow, when: condition.optional() }).refine(hasOneBody, ONE_BODY)),
  retry: options({ ...subflow, maxRetries: text.default("1") }).refine(hasOneBody, ONE_BODY),
  repeat: options({ times: text.optional(), while: condition.optional(), commands }),
};

export type CommandName = keyof typeof COMMANDS;
export type OptionsOf<Name extends CommandName> = z.output<(typeof COMMANDS)[Name]>;

export const isCommandName = (name: string): name is CommandName => Object.hasOwn(COMMANDS, name);

/** They send screenshots to Maestro's own service. */
export const AI_COMMANDS = ["assertWithAI", "assertNoDefectsWithAI", "extractTextWithAI"];

/** What the old `action:` may name. */
export const action = oneOf(["back", "hideKeyboard", "scroll", "clearKeychain", "pasteText"]);

/** Whether a command may be written as its name alone. */
export function standsAlone(name: CommandName): boolean {
  const needsOptions = COMMANDS[name] === selector || ["inputText", "assertTrue", "evalScript"].includes(name);
  return !needsOptions && COMMANDS[name].safeParse({}).success;
}

/** The first document of a flow. Maestro passes over the keys that it does not know. */
export const header = z
  .object({
    ...appOrUrl,
    name: text.optional(),
    tags: z.array(text).default([]),
    env: namedValues.optional(),
    properties: namedValues.optional(),
    onFlowStart: shortFor("commands", z.object({ commands })).optional(),
    onFlowComplete: shortFor("commands", z.object({ commands })).optional(),
    jsEngine: z.unknown().optional(),
  })
  .refine(
    ({ appId, url }) => (appId ?? url) !== undefined,
    "the header has no appId. Add one, such as com.example.app.",
  );
