import { useEffect, useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { SESSIONS_HREF, useShownPage } from "./address.js";
import { DevicePage } from "./device-page.js";
import { devicesOf } from "./devices.js";
import type { Link, LinkState } from "./link.js";
import { Overview } from "./overview.js";
import { Sessions } from "./sessions.js";
import { type Question, type Shell, ShellContext } from "./shell.js";
import { DaemonDown, NoSuchDevice, ServerAway } from "./states.js";
import { Icon } from "./ui/icon.js";
import { Confirmation, type Toast, Toasts } from "./ui/messages.js";
import { ThemeSwitch } from "./ui/theme.js";

const TOAST_MS = { done: 3000, failed: 12_000 };
const MAX_TOASTS = 3;

function Content({ state, deviceId, showsSessions }: { state: LinkState } & ReturnType<typeof useShownPage>) {
  const { pool } = state;
  if (!pool) return <ServerAway server={state.server} />;
  if (pool.daemon === "down") return <DaemonDown {...pool} />;
  if (showsSessions) return <Sessions pool={pool} />;
  const devices = devicesOf(pool, state);
  if (deviceId === null) return <Overview devices={devices} waiting={pool.waiting} backups={pool.backups} />;
  const device = devices.find((each) => each.deviceId === deviceId);
  return device ? <DevicePage key={deviceId} device={device} /> : <NoSuchDevice deviceId={deviceId} />;
}

function Connection({ state: { server, pool } }: { state: LinkState }) {
  const [tone, label] = pool
    ? pool.daemon === "up"
      ? ["free", "Live"]
      : ["bad", "Daemon down"]
    : server === "lost" || server === "expired"
      ? ["bad", "Disconnected"]
      : ["quiet", "Connecting"];
  return (
    <span class={`connection tone-${tone}`} role="status">
      {label}
    </span>
  );
}

export function App({ link }: { link: Link }) {
  const [state, setState] = useState(link.state);
  const [toasts, setToasts] = useState<Toast[]>([]);
  const [asking, setAsking] = useState<{ question: Question; resolve(agreed: boolean): void } | null>(null);
  const { deviceId, showsSessions } = useShownPage();
  const main = useRef<HTMLElement>(null);
  useLayoutEffect(() => link.onChange(() => setState(link.state)), [link]);

  // The link that had the focus is gone with its page. A device is held only while its page is shown.
  useEffect(
    () => () => {
      main.current?.focus({ preventScroll: true });
      scrollTo(0, 0);
      if (deviceId !== null) link.ask("giveBack", { deviceId }).catch(() => {});
    },
    [link, deviceId],
  );

  const dismiss = (toast: Toast) => setToasts((all) => all.filter((each) => each !== toast));
  const shell = useMemo<Shell>(
    () => ({
      link,
      notify(text, tone = "done") {
        const toast = { text, tone };
        setToasts((all) => [...all.filter((each) => each.text !== text), toast].slice(-MAX_TOASTS));
        setTimeout(() => dismiss(toast), TOAST_MS[tone]);
      },
      confirm: (question) => new Promise((resolve) => setAsking({ question, resolve })),
    }),
    [link],
  );
  const answer = (agreed: boolean) => {
    asking?.resolve(agreed);
    setAsking(null);
  };

  return (
    <ShellContext.Provider value={shell}>
      <header class="masthead">
        <a class="brand" href="#all">
          <span class="brand-mark">
            <Icon name="phone" />
          </span>
          handset
        </a>
        <nav class="pages" aria-label="Pages">
          <a href="#all" aria-current={!showsSessions && "page"}>
            Devices
          </a>
          <a href={SESSIONS_HREF} aria-current={showsSessions && "page"}>
            Sessions
          </a>
        </nav>
        <Connection state={state} />
        <ThemeSwitch />
      </header>
      <main ref={main} tabIndex={-1}>
        <Content state={state} deviceId={deviceId} showsSessions={showsSessions} />
      </main>
      <Toasts toasts={toasts} dismiss={dismiss} />
      {asking && <Confirmation question={asking.question} answer={answer} />}
    </ShellContext.Provider>
  );
}
