import { useEffect, useState } from "preact/hooks";
import { counted, formatMs } from "../../../../host/words.js";
import { messageOf } from "../../../../protocol/errors.js";
import type { History } from "../../../../protocol/plan-history.js";
import { contains, Search } from "../../shared/page/search.js";
import { verdictOf } from "../../trace/words.js";
import { urlOf } from "./address.js";
import type { RunningPool } from "./devices.js";
import { useShell } from "./shell.js";
import { Button, Notice } from "./ui/parts.js";
import "./styles/sessions.css";

const PAGE = 50;
const STARTED = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium", hourCycle: "h23" });

const devicesOf = ({ devices }: History) => devices.map(({ name }) => name).join(", ");

function Row({ history, isLive }: { history: History; isLive: boolean }) {
  const { historyId, sessionId, owner, plan, startedAt, updatedAt, callCount, traced } = history;
  const { text, isBad } = verdictOf(history);
  const href = urlOf("trace", { session: sessionId, id: String(historyId) }).href;
  const name = plan?.name ?? (owner || sessionId);
  return (
    <li>
      <span class={`status tone-${isLive ? "leased" : isBad ? "bad" : plan?.success ? "free" : "quiet"}`}>
        {isLive ? "live" : text}
      </span>
      <div class="session-name">
        <a href={href} target="_blank" rel="noreferrer">
          {name}
        </a>
        <p class="faint">{[name !== sessionId && sessionId, devicesOf(history)].filter(Boolean).join(" · ")}</p>
      </div>
      <p class="faint">
        {counted(callCount, "call")} in {formatMs(updatedAt - startedAt)}
        {!traced && ", no screenshots"}
      </p>
      <time class="faint">{STARTED.format(startedAt)}</time>
      <a
        class="button button-plain"
        href={href}
        download={`trace-${historyId}.html`}
        aria-label={`Save the trace of ${name}`}
      >
        Save
      </a>
    </li>
  );
}

/** The leases whose calls are kept, newest first, each with the way to its trace. */
export function Sessions({ pool }: { pool: RunningPool }) {
  const { link } = useShell();
  const [limit, setLimit] = useState(PAGE);
  const [sought, setSought] = useState("");
  const [read, setRead] = useState<{ histories?: History[]; nextCursor?: string; problem?: string }>({});
  // It is read again whenever a lease begins or ends, or makes its first call.
  const leases = pool.sessions.map(({ sessionId, lastAction }) => `${sessionId} ${lastAction !== undefined}`).join();
  useEffect(() => {
    document.title = "Sessions · handset";
    let isCurrent = true;
    link.ask("histories", { limit }).then(
      (page) => isCurrent && setRead(page),
      (error) => isCurrent && setRead({ problem: messageOf(error) }),
    );
    return () => {
      isCurrent = false;
    };
  }, [link, limit, leases]);

  const { histories, nextCursor, problem } = read;
  const shown = histories?.filter((each) =>
    contains(sought, each.sessionId, each.owner, each.plan?.name, devicesOf(each), verdictOf(each).text),
  );
  const isLive = ({ sessionId, ending, startedAt }: History) =>
    !ending && pool.sessions.some((session) => session.sessionId === sessionId && session.createdAt === startedAt);
  return (
    <div class="overview sessions">
      <header class="page-heading">
        <h1>Sessions</h1>
        <Search label="Filter sessions" value={sought} onChange={setSought} />
      </header>
      {problem && (
        <Notice icon="alert" title="The sessions could not be listed">
          <p>{problem}</p>
        </Notice>
      )}
      {shown?.length === 0 && (
        <Notice icon="clock" title={sought ? "No session matches" : "No session has made a call yet"}>
          {!sought && <p>Each lease and each run of a plan is listed here, with its trace.</p>}
        </Notice>
      )}
      <ul aria-label="Sessions">
        {shown?.map((history) => (
          <Row key={history.historyId} history={history} isLive={isLive(history)} />
        ))}
      </ul>
      {nextCursor && <Button label="Show older" onPress={() => setLimit(Math.min(5000, limit * 2))} />}
    </div>
  );
}
