import { type Command, Option } from "commander";
import type { Selector } from "../../../protocol/models/selector.js";
import type { ToolArguments } from "../../../protocol/tools/index.js";
import type { Cli } from "../frame/cli.js";
import { usageError } from "../frame/exit.js";
import { ELEMENT_SYNTAX } from "../frame/flags.js";
import { describeResult, toJson } from "../frame/format.js";
import { readStdin } from "../frame/input.js";
import { isTerminal } from "../frame/output.js";
import { type ToolInput, toolCommand } from "../frame/tool-command.js";
import { choiceMeantBy, isNumeric, parseNumber, parseSelector, parseWait } from "../frame/values.js";

/** What a call may take beyond the time that it spends waiting for an element. */
const READ_ALLOWANCE_MS = 30_000;

export function addScreenCommands(program: Command): void {
  addReadingCommands(program);
  addGestureCommands(program);
  addKeyboardCommands(program);
}

function addReadingCommands(program: Command): void {
  toolCommand(program, "snapshot", {
    tool: "snapshot",
    summary: "Print the screen as an outline, with a ref for each element",
    examples: ["handset snapshot"],
  });
  toolCommand(program, "observe", {
    tool: "observe",
    summary: "Print the screen's whole element tree as JSON",
    examples: ["handset observe > screen.json", "handset observe --wait-for Inbox"],
    format: (result) => toJson(result, 2),
  });
  toolCommand(program, "screenshot [path]", {
    tool: "screenshot",
    summary: "Save a picture of the screen",
    examples: [
      "handset screenshot  # to a new file in this folder",
      "handset screenshot home.jpg --max-width 600",
      "handset screenshot --marks  # with each control's ref drawn on it",
      "handset screenshot - > home.png",
    ],
    options: (added) => describeArgument(added, "the file to write, or - for stdout"),
    run: screenshot,
  });
  toolCommand(program, "wait [element...]", {
    tool: "waitFor",
    summary: "Wait until an element appears, disappears or has some text",
    examples: [
      "handset wait Inbox --timeout 20s  # 5s by default",
      "handset wait Loading --state disappears",
      'handset wait id=total --has-text "42"',
    ],
    flags: { timeout: false },
    options: (added) => describeArgument(added, ELEMENT_SYNTAX),
    async run(cli, { args, words }) {
      const { timeout, timeoutMs } = timeToLook(cli);
      await report(cli, cli.tool("waitFor", { ...args, ...elementOf(words, args), timeout }, { timeoutMs }));
    },
  });
  addExpectCommand(program);
  addCompareCommand(program);
  toolCommand(program, "element-at <x> <y>", { tool: "elementAt", examples: ["handset element-at 120 640"] });
}

/** The words of `expect --state`. */
const STATES = {
  visible: "elementVisible",
  "not-visible": "elementNotVisible",
  exists: "elementExists",
  "not-exists": "elementNotExists",
  enabled: "elementEnabled",
  disabled: "elementDisabled",
  checked: "elementChecked",
  "not-checked": "elementNotChecked",
} as const satisfies Record<string, ToolArguments<"expect">["type"]>;

function addExpectCommand(program: Command): void {
  toolCommand(program, "expect [element...]", {
    tool: "expect",
    summary: "Check the screen, and fail unless it is as expected",
    examples: [
      'handset expect "Item 1"  # visible, within 3s or --timeout',
      "handset expect Notifications --state checked",
      'handset expect id=total --has-text "42" --exact',
      "handset expect --type noAccessibilityIssues",
    ],
    flags: { timeout: false, text: "--has-text" },
    options: (added) =>
      describeArgument(added, "its text, or id=<id>").addOption(
        new Option("--state <choice>", "of the element; visible by default")
          .choices(Object.keys(STATES))
          .argParser((word) => choiceMeantBy(word, Object.keys(STATES)))
          .conflicts("type"),
      ),
    run(cli, { args, words, options }) {
      const type = args.type ?? STATES[(options.state as keyof typeof STATES | undefined) ?? "visible"];
      const { ref, ...named } = words.length > 0 ? parseSelector(words.join(" ")) : {};
      if (ref)
        throw usageError("An expectation is kept for other runs, so it takes no ref. Give the text, or id=<id>.");
      const selector = words.length > 0 ? { ...args.selector, ...named } : args.selector;
      if (type.startsWith("element") && !selector && args.text === undefined) {
        throw usageError("Name the element: its text, or id=<id>.");
      }
      const { timeout, timeoutMs } = timeToLook(cli);
      return report(cli, cli.tool("expect", { ...args, type, selector, timeout }, { timeoutMs }));
    },
  });
}

function addCompareCommand(program: Command): void {
  toolCommand(program, "compare <baseline> [element...]", {
    tool: "compare",
    summary: "Compare the screen or an element with a baseline picture",
    examples: [
      "handset compare home.png --update  # makes the baseline",
      "handset compare home.png --mask id=clock --threshold 0.1",
      "handset compare cart.png id=cart --output-dir diffs",
    ],
    flags: { timeout: false, masks: "--mask" },
    options(added) {
      const [, element] = added.registeredArguments;
      if (element) element.description = `${ELEMENT_SYNTAX}; the whole screen by default`;
    },
    run(cli, { args, words: [baseline = "", ...words] }) {
      const { timeout, timeoutMs } = timeToLook(cli);
      const element = words.length > 0 && elementOf(words, args);
      return report(cli, cli.tool("compare", { ...args, baseline, ...element, timeout }, { timeoutMs }));
    },
  });
}

/** Here --timeout is how long to look, so that running out of it says what was on the screen instead. */
function timeToLook({ options: { timeout } }: Cli): { timeout?: number; timeoutMs?: number } {
  return { timeout, timeoutMs: timeout && timeout + READ_ALLOWANCE_MS };
}

function addGestureCommands(program: Command): void {
  const taps = [
    ["tap", undefined, "Tap an element or a point"],
    ["double-tap", "doubleTap", "Tap an element or a point twice"],
    ["long-press", "longPress", "Press and hold an element or a point"],
  ] as const;
  for (const [name, gesture, summary] of taps) {
    toolCommand(program, `${name} [target...]`, {
      tool: "tapOn",
      summary,
      examples: [
        `handset ${name} "Sign in"`,
        `handset ${name} e12 --report diff`,
        `handset ${name} Delete --container "Draft 2"`,
        `handset ${name} 120 640`,
      ],
      flags: { searchUntil: false, selectionStrategy: false, action: gesture ? false : "--action" },
      options: (added) =>
        describeArgument(added, `an element (${ELEMENT_SYNTAX}), or the x and y of a point`)
          .option("--wait <duration>", "how long to wait for the element", parseWait)
          .runs("tapAt", "<x> <y>")
          .spells({ searchUntil: "--wait" }),
      run: (cli, input) => tap(cli, { ...input, args: { action: gesture, ...input.args } }),
    });
  }
  toolCommand(program, "swipe <way...>", {
    tool: "swipeOn",
    summary: "Swipe in a direction, or from one point to another",
    examples: [
      "handset swipe up",
      'handset swipe up --look-for "Item 40"',
      "handset swipe 200 700 200 200 --duration 500",
    ],
    flags: { direction: false },
    options(added) {
      describeArgument(added, "up, down, left or right; or x1 y1 x2 y2");
      added
        .runs("swipeAt", "<x1> <y1> <x2> <y2>")
        .option("--duration <number>", "ms of a swipe between points", parseNumber);
      for (const argument of added.registeredArguments) added.suggestions.set(argument, DIRECTIONS);
    },
    run: swipe,
  });
  toolCommand(program, "scroll [direction]", {
    tool: "swipeOn",
    summary: "Scroll a list: down, the default, shows what is below",
    examples: [
      "handset scroll",
      'handset scroll down --look-for "Item 40"',
      "handset scroll right --container id=tabs",
    ],
    flags: { gestureType: false, boomerang: false, apexPause: false, returnSpeed: false },
    options: (added) => added.description("Scroll towards a direction. With --look-for, repeat until that shows."),
    prepare: ({ args }) => ({ direction: "down", ...args, gestureType: "scrollTowardsDirection" }) as const,
  });
  toolCommand(program, "drag <source> <target>", {
    tool: "dragAndDrop",
    summary: "Drag one element onto another",
    examples: ['handset drag "Item 3" Trash'],
  });
  toolCommand(program, "pinch <direction>", {
    tool: "pinchOn",
    summary: "Pinch in or out with two fingers",
    examples: ["handset pinch out --container id=map --scale 2"],
  });
  toolCommand(program, "press <button>", { tool: "pressButton", examples: ["handset press back"] });
  toolCommand(program, "back", {
    tool: "pressButton",
    summary: "Press Android's back button",
    examples: ["handset back --report diff"],
    flags: { button: false },
    prepare: ({ args }) => ({ ...args, button: "back" as const }),
  });
  toolCommand(program, "home", { tool: "homeScreen", examples: ["handset home"] });
  toolCommand(program, "recents", { tool: "recentApps", examples: ["handset recents"] });
  toolCommand(program, "rotate <orientation>", { tool: "rotate", examples: ["handset rotate landscape"] });
  toolCommand(program, "shake", { tool: "shake", examples: ["handset shake"] });
}

function addKeyboardCommands(program: Command): void {
  toolCommand(program, "type [text]", {
    tool: "inputText",
    examples: [
      'handset type "hello there"',
      "handset type ada@example.com --field Email --clear --ime-action next",
      "printenv PASSWORD | handset type --stdin --field Password",
      "handset type -- --text-that-starts-with-dashes",
    ],
    options: (added) => added.option("--stdin", "read the text from stdin, less one final newline"),
    async prepare({ args, options }, cli) {
      if (Boolean(options.stdin) === (args.text !== undefined))
        throw usageError("Give either the text to type, or --stdin.");
      return { ...args, text: args.text ?? (await readStdin(cli.signal)).replace(/\r?\n$/, "") };
    },
  });
  toolCommand(program, "clear-text [field]", { tool: "clearText", examples: ["handset clear-text Email"] });
  toolCommand(program, "select-all [field]", { tool: "selectAllText", examples: ["handset select-all Email"] });
  toolCommand(program, "key <key>", { tool: "pressKey", examples: ["handset key enter"] });
  toolCommand(program, "ime <action>", { tool: "imeAction", examples: ["handset ime search"] });
  toolCommand(program, "keyboard <action>", { tool: "keyboard", examples: ["handset keyboard close"] });
  toolCommand(program, "clipboard <action> [text]", {
    tool: "clipboard",
    summary: "Copy to, get, clear or paste the device's clipboard",
    examples: ['handset clipboard copy "Grüße"', "handset clipboard get"],
    format: (result) => (result.action === "get" ? (result.text ?? "") : describeResult(result)),
  });
}

function describeArgument<Target extends Command>(target: Target, description: string): Target {
  for (const argument of target.registeredArguments) argument.description = description;
  return target;
}

async function report(cli: Cli, call: Promise<object>): Promise<void> {
  const result = await call;
  await cli.print(result, () => describeResult(result));
}

/** The element that the command's words name, unless a flag names one. Unquoted words are one text. */
function elementOf(words: string[], { text, elementId, ref }: Selector): Selector {
  const flagged = (text ?? elementId ?? ref) !== undefined;
  if (flagged === words.length > 0) throw usageError(`Name one element: ${ELEMENT_SYNTAX}.`);
  return flagged ? {} : parseSelector(words.join(" "));
}

function refuseUnused(flags: Record<string, unknown>, what: string): void {
  const given = Object.keys(flags).filter((name) => flags[name] !== undefined);
  if (given.length > 0) throw usageError(`${what} takes no ${given.join(" or ")}. Leave that out.`);
}

function tap(cli: Cli, { args, words, options }: ToolInput<"tapOn">): Promise<void> {
  const wait = options.wait as number | undefined;
  if (words.length === 2 && words.every(isNumeric)) {
    const { action, duration, report: after, ...unused } = args;
    refuseUnused({ ...unused, wait }, "A tap on a point");
    if (action === "focus") throw usageError("Only an element can be focused. Name one, in place of the point.");
    return report(
      cli,
      cli.tool("tapAt", { x: Number(words[0]), y: Number(words[1]), action, duration, report: after }),
    );
  }
  const waiting = wait !== undefined && { searchUntil: { duration: wait } };
  const timeoutMs = cli.options.timeout ?? (wait ? wait + READ_ALLOWANCE_MS : undefined);
  return report(cli, cli.tool("tapOn", { ...args, ...elementOf(words, args), ...waiting }, { timeoutMs }));
}

const DIRECTIONS = ["up", "down", "left", "right"] as const satisfies ToolArguments<"swipeOn">["direction"][];

function swipe(cli: Cli, { args, words, options }: ToolInput<"swipeOn">): Promise<void> {
  const duration = options.duration as number | undefined;
  const direction = DIRECTIONS.find((name) => name === words.join(" "));
  if (direction) {
    refuseUnused({ duration }, "A swipe in a direction has --speed, and");
    return report(cli, cli.tool("swipeOn", { ...args, direction }));
  }
  if (words.length !== 4 || !words.every(isNumeric)) {
    throw usageError(`Cannot swipe "${words.join(" ")}". Give up, down, left or right, or four numbers: x1 y1 x2 y2.`);
  }
  const { report: after, ...unused } = args;
  refuseUnused(unused, "A swipe between points");
  const [x1, y1, x2, y2] = words.map(Number) as [number, number, number, number];
  return report(cli, cli.tool("swipeAt", { x1, y1, x2, y2, duration, report: after }));
}

async function screenshot(cli: Cli, { args }: ToolInput<"screenshot">): Promise<void> {
  if (args.path === "-") {
    if (isTerminal(1))
      throw usageError("Refusing to write a picture to the terminal. Redirect stdout, or name a file.");
    const { attachments } = await cli.tool("screenshot", { ...args, path: undefined });
    return cli.write(Buffer.from(attachments?.[0]?.data ?? "", "base64"));
  }
  const format = args.format ?? (/\.jpe?g$/i.test(args.path ?? "") ? "jpeg" : "png");
  const stamp = new Date().toISOString().replace(/[:.]/g, "-");
  const path = args.path ?? `screenshot-${stamp}.${format === "jpeg" ? "jpg" : "png"}`;
  const result = await cli.tool("screenshot", { ...args, format, path });
  await cli.print(result, () => result.path ?? path);
}
