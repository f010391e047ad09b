import { useLayoutEffect, useMemo, useState } from "preact/hooks";
import type { Element } from "../../../../protocol/models/screen.js";
import type { RecordedCall } from "../../../../protocol/plan-history.js";
import { contains } from "../../shared/page/search.js";
import { nameOf, subjectOf } from "../words.js";
import { Footer, Header } from "./header.js";
import { captureOf, findTarget, MOMENTS, type Model, type Moment, rowsOf } from "./model.js";
import { hasFailed } from "./outcomes.js";
import { CallPanel, CrashesPanel, LogsPanel } from "./panels.js";
import { Tabs } from "./parts.js";
import { SourcePane } from "./source.js";
import { Stage } from "./stage.js";
import { Steps } from "./steps.js";
import { Timeline } from "./timeline.js";
import { Tree } from "./tree.js";

const PANELS = ["call", "tree", "logs", "crashes"] as const;

function useKeys(actions: Record<string, () => void>): void {
  useLayoutEffect(() => {
    const listener = (event: KeyboardEvent) => {
      const isTyping = event.target instanceof HTMLInputElement && !["ArrowUp", "ArrowDown"].includes(event.key);
      const act = actions[event.key];
      if (!act || isTyping || event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      act();
    };
    addEventListener("keydown", listener);
    return () => removeEventListener("keydown", listener);
  });
}

export function App({ model, first }: { model: Model; first: RecordedCall }) {
  const [call, setCall] = useState(first);
  const [moment, setMoment] = useState<Moment>("action");
  const [panel, setPanel] = useState<(typeof PANELS)[number]>("call");
  const [query, setQuery] = useState("");
  const [hovered, setHovered] = useState<Element>();
  const [picked, setPicked] = useState<Element>();

  const capture = captureOf(model, call, moment);
  const rows = useMemo(() => rowsOf(capture?.screen), [capture]);
  const onScreen = (element?: Element) => (rows.some((row) => row.element === element) ? element : undefined);
  const steps = useMemo(() => {
    const fits = (each: RecordedCall) => contains(query, nameOf(each), each.step?.label, subjectOf(each), each.error);
    return model.steps.filter(({ calls }) => calls.some(fits));
  }, [model, query]);
  const shown = steps.flatMap(({ calls }) => calls);
  const choose = (next: RecordedCall | undefined) => {
    if (!next) return;
    setCall(next);
    setPicked(undefined);
    history.replaceState(null, "", `#${next.number}`);
  };
  const step = (by: number) => () => choose(shown[shown.includes(call) ? shown.indexOf(call) + by : 0]);
  const turn = (by: number) => () => setMoment(MOMENTS[MOMENTS.indexOf(moment) + by] ?? moment);
  const failures = model.calls.filter(hasFailed);
  const nextFailure = () => choose(failures.find((each) => each.startedAt > call.startedAt) ?? failures[0]);
  useKeys({
    ...{ ArrowDown: step(1), ArrowUp: step(-1), j: step(1), k: step(-1), ArrowRight: turn(1), ArrowLeft: turn(-1) },
    ...{ Home: () => choose(shown[0]), End: () => choose(shown.at(-1)), f: nextFailure, F: nextFailure },
    ...Object.fromEntries(PANELS.map((name, at) => [at + 1, () => setPanel(name)])),
    "/": () => document.querySelector<HTMLElement>(".steps input")?.focus(),
  });

  const choice = { model, current: call, onChoose: choose };
  const pointing = {
    rows,
    onHover: setHovered,
    onPick(element: Element) {
      setPicked(element);
      setPanel("tree");
    },
  };
  const { plan } = model.history;
  // A plan can also end between its calls, or at a deadline of its own that the call knows nothing of.
  const isTold = ({ error, explanation }: RecordedCall) =>
    explanation || (error && plan?.error?.includes(error.slice(0, 200)));
  const isExplained = model.failure ? isTold(model.failure) : failures.some(isTold);
  return (
    <>
      <Header model={model} />
      {plan?.error && !isExplained && <p class="notice bad">{plan.error}</p>}
      <Timeline {...choice} />
      <div class="panes">
        <div class="pane">
          <Steps {...choice} shown={steps} query={query} onQuery={setQuery} />
          <SourcePane model={model} call={call} />
        </div>
        <Stage
          {...{ call, moment, capture, ...pointing }}
          isTraced={model.history.traced}
          marked={onScreen(hovered) ?? onScreen(picked)}
          onMoment={setMoment}
        />
        <aside class="details pane" aria-label="Details">
          <div class="bar-row">
            <Tabs
              label="Panel"
              names={PANELS}
              current={panel}
              counts={{ logs: model.logs.length, crashes: model.crashes.length }}
              onChoose={setPanel}
            />
          </div>
          {panel === "call" && <CallPanel model={model} call={call} />}
          {panel === "tree" && <Tree {...pointing} target={findTarget(rows, call)} picked={onScreen(picked)} />}
          {panel === "logs" && <LogsPanel model={model} call={call} />}
          {panel === "crashes" && <CrashesPanel model={model} call={call} />}
        </aside>
      </div>
      <Footer />
    </>
  );
}
