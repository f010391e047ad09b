import { counted, formatMs } from "../../../../host/words.js";
import type { RecordedCall } from "../../../../protocol/plan-history.js";
import { Search } from "../../shared/page/search.js";
import { nameOf, subjectOf } from "../words.js";
import { hasFailed, type Status, type Step, statusOf } from "./outcomes.js";
import { Empty, Mark, useFollowing } from "./parts.js";
import type { CallChoiceProps } from "./timeline.js";

interface Props extends CallChoiceProps {
  shown: readonly Step[];
  query: string;
  onQuery(query: string): void;
}

interface RowProps {
  call: RecordedCall;
  status: Status;
  durationMs: number;
  /** A call within a step has no number, label or device of its own. */
  isInner?: boolean;
  isCurrent: boolean;
  onClick(): void;
}

function Row({ call, status, durationMs, isInner, isCurrent, onClick }: RowProps) {
  const { number, step, skipped } = call;
  const { index, label, device, round, optional, depth = 0 } = (isInner ? undefined : step) ?? {};
  const name = isInner ? (step?.condition ? "condition" : call.tool) : nameOf(call);
  const subject = skipped ?? subjectOf(call);
  return (
    <button
      type="button"
      tabIndex={isCurrent ? 0 : -1}
      class={isInner ? `inner ${status}` : status}
      aria-current={isCurrent}
      onClick={onClick}
    >
      <span class="index">{index === undefined ? !step && number : index + 1}</span>
      <Mark status={status} />
      <span class="what" style={{ paddingLeft: `${Math.min(depth, 6) * 10}px` }}>
        <strong>{label ?? name}</strong>
        <bdi>{label ? `${name} ${subject}` : subject}</bdi>
      </span>
      {[optional && "optional", round && `round ${round}`, device].filter(Boolean).map((mark) => (
        <span class="count" key={mark}>
          {mark}
        </span>
      ))}
      <span class="faint">{formatMs(durationMs)}</span>
    </button>
  );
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
        {shown.map(({ calls, main, status }) => (
          <li key={main.number}>
            <Row
              call={main}
              status={status}
              durationMs={calls.reduce((sum, call) => sum + call.durationMs, 0)}
              isCurrent={calls.length === 1 && main === current}
              onClick={() => onChoose(calls.find(hasFailed) ?? main)}
            />
            {calls.length > 1 &&
              calls.map((call) => (
                <Row
                  key={call.number}
                  isInner
                  call={call}
                  status={statusOf(call)}
                  durationMs={call.durationMs}
                  isCurrent={call === current}
                  onClick={() => onChoose(call)}
                />
              ))}
          </li>
        ))}
      </ol>
    </nav>
  );
}
