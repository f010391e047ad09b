// The oracle's own reading of a dump. Like dispatch.ts and oracle.ts, it imports nothing from the product.

export type Box = [left: number, top: number, right: number, bottom: number];

export interface View {
  parent?: View;
  children: View[];
  /** Cut to the screen and to what scrolls around it. Absent when nothing is left. */
  box?: Box;
  labels: string[];
  /** What it does with a touch that none of its children took. Absent when it passes it on. */
  takes?: "click" | "scroll";
  disabled: boolean;
  /** Among its siblings, where the dump says. */
  drawingOrder?: number;
  /** In the status bar, the navigation bar or the keyboard, which are no part of the app. */
  ofSystem: boolean;
  summary: string;
}

export interface Dump {
  width: number;
  height: number;
  /** Its children are the windows. */
  root: View;
  views: View[];
}

const ENTITIES = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };
const TAG = /<(\/?)[^\s<>/?!]+((?:\s+[\w:-]+\s*=\s*(?:"[^"]*"|'[^']*'))*)\s*(\/?)>/g;
const SCROLLER = /(RecyclerView|ListView|GridView|ScrollView|ViewPager|WebView)$/;
const IOS_CONTROL = /^(Button|PopUpButton|Link|Cell|Switch|Toggle|CheckBox|RadioButton|Slider|Tab|TextArea|\w+Field)$/;

const decode = (text: string) =>
  text.replace(/&(?:#(x?)(\w+)|(\w+));/g, (all, x, code, name) =>
    code ? String.fromCodePoint(Number.parseInt(code, x ? 16 : 10)) : (ENTITIES[name] ?? all),
  );

export function overlap(a: Box | undefined, b: Box | undefined): Box | undefined {
  if (!a || !b) return undefined;
  const box: Box = [Math.max(a[0], b[0]), Math.max(a[1], b[1]), Math.min(a[2], b[2]), Math.min(a[3], b[3])];
  return box[2] - box[0] >= 1 && box[3] - box[1] >= 1 ? box : undefined;
}

function parseXml(xml: string) {
  const open = [{ facts: {}, children: [] }];
  for (const [, closes, attributes, isEmpty] of xml.matchAll(TAG)) {
    if (!closes) {
      const pairs = [...attributes.matchAll(/([\w:-]+)\s*=\s*(?:"([^"]*)"|'([^']*)')/g)];
      const tag = { facts: Object.fromEntries(pairs.map(([, key, a, b]) => [key, decode(a ?? b)])), children: [] };
      open.at(-1).children.push(tag);
      open.push(tag);
    }
    if (closes || isEmpty) open.pop();
  }
  return open[0].children[0];
}

const boundsOf = ({ facts }) => (facts.bounds?.match(/-?\d+/g)?.map(Number) ?? [0, 0, 0, 0]) as Box;
const worded = (texts: (string | null | undefined)[]) => texts.filter((text) => text && /[\p{L}\p{N}]/u.test(text));

function dumpOf(width: number, height: number, windows, describe): Dump {
  const views: View[] = [];
  const root: View = { children: [], labels: [], disabled: false, ofSystem: false, summary: "screen" };
  function add(source, parent: View, clip: Box | undefined) {
    const { frame, ...facts } = describe(source, parent);
    const view: View = { ...facts, parent, children: [], box: overlap(frame, clip) };
    views.push(view);
    parent.children.push(view);
    const clips = view.takes === "scroll" && overlap(frame, frame);
    for (const child of source.children ?? []) add(child, view, clips ? view.box : clip);
  }
  for (const window of windows) add(window, root, [0, 0, width, height]);
  return { width, height, root, views };
}

export function readAndroid(xml: string): Dump {
  const { children: windows } = parseXml(xml);
  // A dump does not give the screen's size. A dialog is centred across it.
  const width = Math.max(...windows.map(boundsOf).map(([left, , right]) => right + (windows.length > 1 ? 0 : left)));
  const height = Math.max(...windows.map((window) => boundsOf(window)[3]));
  const isSystemWindow = (window) => {
    const [left, top, right, bottom] = boundsOf(window);
    const isStrip = Math.min(right - left, bottom - top) < Math.min(width, height) / 5;
    const { package: app = "" } = window.facts;
    return windows.length > 1 && (/inputmethod/.test(app) || (isStrip && /systemui|launcher/.test(app)));
  };
  return dumpOf(width, height, windows, (tag, parent: View) => {
    const { class: kind = "", text, "content-desc": description, "resource-id": id = "", ...facts } = tag.facts;
    const is = (flag: string) => facts[flag] === "true";
    const isField = /EditText|AutoComplete/.test(kind) || is("password");
    const clicks = is("clickable") || is("long-clickable") || isField;
    const scrolls = SCROLLER.test(kind) || (is("scrollable") && !clicks);
    const ofSystem = parent.parent ? parent.ofSystem : isSystemWindow(tag);
    const isStatusBar = ofSystem && !parent.parent && /systemui/.test(facts.package) && /^\[0,0\]/.test(facts.bounds);
    return {
      frame: boundsOf(tag),
      labels: worded([is("password") ? undefined : text, description]),
      takes: scrolls || isStatusBar ? "scroll" : clicks ? "click" : undefined,
      disabled: facts.enabled === "false",
      drawingOrder: parent.parent ? Number(facts["drawing-order"]) || undefined : ofSystem ? 2 : 1,
      ofSystem,
      summary: `${kind.split(".").at(-1)} #${id.split("/").at(-1)} ${JSON.stringify((text || description || "").slice(0, 30))} ${facts.bounds}`,
    };
  });
}

export function readIos(json: string): Dump {
  const [application, ...flat] = JSON.parse(json);
  const window = { ...application, AXLabel: null, children: [...(application.children ?? []), ...flat] };
  const screen = application.frame;
  const statusBar = { type: "StatusBar", frame: { ...screen, height: screen.height > 850 ? 54 : 20 } };
  return dumpOf(screen.width, screen.height, [window, statusBar], (node) => {
    const { x, y, width, height } = node.frame;
    return {
      frame: [x, y, x + width, y + height],
      // A group's name, such as "Tab Bar", is not drawn.
      labels: node.type === "Group" ? [] : worded([node.AXLabel?.replaceAll("\uFFFC", "")]),
      takes: node === statusBar ? "scroll" : IOS_CONTROL.test(node.type) ? "click" : undefined,
      drawingOrder: node === statusBar ? 2 : node === window ? 1 : undefined,
      disabled: node.enabled === false || Boolean(node.traits?.includes("NotEnabled")),
      ofSystem: node === statusBar,
      summary: `${node.type} ${JSON.stringify(node.AXLabel?.slice(0, 30))} ${[x, y, width, height].map(Math.round)}`,
    };
  });
}
