import { counted, formatMs } from "../../../../host/words.js";
import type { RecordedCall } from "../../../../protocol/plan-history.js";
import { Search } from "../../shared/page/search.js";
import { subjectOf } from "../words.js";
import { Empty, Mark, useFollowing } from "./parts.js";
import type { CallChoiceProps } from "./timeline.js";

interface Props extends CallChoiceProps {
  shown: readonly RecordedCall[];
  query: string;
  onQuery(query: string): void;
}

export function Steps({ model, shown, current, query, onQuery, onChoose }: Props) {
  const list = useFollowing<HTMLOListElement>(current);
  const lost = model.history.callCount - model.calls.length;
  return (
    <nav class="steps pane" aria-label="Steps">
      <div class="bar-row">
        <Search label="Filter steps" value={query} onChange={onQuery} />
      </div>
      {lost > 0 && <p class="notice">No longer kept: {counted(lost, "earlier call")}.</p>}
      {shown.length === 0 && <Empty>No step matches.</Empty>}
      <ol class="scroll" ref={list}>
        {shown.map((call, at) => {
          const { number, tool, step, success, durationMs } = call;
          const isSameStep = tool === "expect" && step?.index === shown[at - 1]?.step?.index;
          const subject = subjectOf(call);
          return (
            <li key={number}>
              <button
                type="button"
                tabIndex={call === current ? 0 : -1}
                class={success ? undefined : "failed"}
                aria-current={call === current}
                onClick={() => onChoose(call)}
              >
                <span class="index">{step ? step.index !== undefined && !isSameStep && step.index + 1 : number}</span>
                <Mark success={success} />
                <span class="what">
                  <strong>{step?.label ?? tool}</strong>
                  <bdi>{step?.label ? `${tool} ${subject}` : subject}</bdi>
                </span>
                {step?.device && <span class="count">{step.device}</span>}
                <span class="faint">{formatMs(durationMs)}</span>
              </button>
            </li>
          );
        })}
      </ol>
    </nav>
  );
}
