import { useEffect, useMemo, useState } from "preact/hooks";
import { PowerButton, ReleaseButton, Status, TimeLeft } from "./device-parts.js";
import { can, type Device, isReady, subtitleOf } from "./devices.js";
import { Graph } from "./panels/graph.js";
import { Inspector, useInspection } from "./panels/inspector.js";
import { Logs, useLog } from "./panels/logs.js";
import { Timeline } from "./panels/timeline.js";
import { Remote } from "./screen/remote.js";
import { report, useShell } from "./shell.js";
import { Stage } from "./stage.js";
import { Icon } from "./ui/icon.js";
import { Button } from "./ui/parts.js";
import { holderName } from "./words.js";

const TABS = ["Timeline", "Inspector", "Logs", "Graph"] as const;
type Tab = (typeof TABS)[number];

function Tabs({ current, choose }: { current: Tab; choose(tab: Tab): void }) {
  const move = (event: KeyboardEvent) => {
    const at = TABS.indexOf(current);
    const index = { ArrowLeft: at - 1, ArrowRight: (at + 1) % TABS.length, Home: 0, End: -1 }[event.key];
    const next = index === undefined ? undefined : TABS.at(index);
    if (!next) return;
    event.preventDefault();
    choose(next);
    document.getElementById(`tab-${next}`)?.focus();
  };
  return (
    <div class="tabs" role="tablist" onKeyDown={move}>
      {TABS.map((tab) => (
        <button
          key={tab}
          id={`tab-${tab}`}
          type="button"
          role="tab"
          aria-selected={tab === current}
          aria-controls="panel"
          tabIndex={tab === current ? 0 : -1}
          onClick={() => choose(tab)}
        >
          {tab}
        </button>
      ))}
    </div>
  );
}

/** One button throughout, so that it keeps the focus as control comes and goes. */
function ControlButton({ device, remote }: { device: Device; remote: Remote }) {
  const shell = useShell();
  const { deviceId, isMine, isAwaited, isWatchOnly } = device;
  if (!isReady(device) && !isMine && !isAwaited) return null;
  if (isMine || isAwaited) {
    const giveBack = () => {
      remote.clear();
      return shell.link.ask("giveBack", { deviceId });
    };
    return <Button label={isMine ? "Give back" : "Leave the line"} onPress={giveBack} />;
  }
  const wait = () => void shell.link.ask("take", { deviceId, wait: true }).catch((error) => report(shell, error));
  if (isWatchOnly) return <Button look="primary" label="Wait in line" onPress={wait} />;
  return <Button look="primary" label="Take control" onPress={() => remote.hold()} />;
}

export function DevicePage({ device }: { device: Device }) {
  const shell = useShell();
  const { deviceId, name, session } = device;
  const remote = useMemo(() => new Remote(shell, deviceId), [shell, deviceId]);
  const [tab, setTab] = useState<Tab>("Timeline");
  const isInspecting = tab === "Inspector" && isReady(device) && can(device, "readScreen");
  const inspection = useInspection(deviceId, isInspecting);
  const log = useLog(device, tab === "Logs");
  useEffect(() => () => remote.clear(), [remote]);
  useEffect(() => {
    document.title = `${name} · handset`;
  }, [name]);

  return (
    <div class="device">
      <header class="page-heading">
        <a class="button button-icon" href="#all" aria-label="All devices" title="All devices">
          <Icon name="left" />
        </a>
        <div class="device-name">
          <h1>{name}</h1>
          <p>
            {subtitleOf(device)} · <code>{deviceId}</code>
          </p>
        </div>
        <Status device={device} />
        {session && device.isWatchOnly && (
          <p class="holder">
            <Icon name="eye" />
            <span>
              Watch only: <strong>{holderName(session)}</strong> holds it, <TimeLeft until={session.expiresAt} />
            </span>
          </p>
        )}
        <div class="actions">
          <ControlButton device={device} remote={remote} />
          <ReleaseButton device={device} />
          <PowerButton device={device} />
        </div>
      </header>
      <Stage
        device={device}
        remote={remote}
        inspection={isInspecting ? inspection : undefined}
        toggleInspecting={() => setTab(tab === "Inspector" ? "Timeline" : "Inspector")}
      />
      <section class="side" aria-label="Details">
        <Tabs current={tab} choose={setTab} />
        <div id="panel" class="panel" role="tabpanel" aria-labelledby={`tab-${tab}`}>
          {tab === "Timeline" && <Timeline device={device} />}
          {tab === "Inspector" && <Inspector device={device} remote={remote} inspection={inspection} />}
          {tab === "Logs" && <Logs device={device} log={log} />}
          {tab === "Graph" && <Graph deviceId={deviceId} />}
        </div>
      </section>
    </div>
  );
}
