import { useEffect, useState } from "preact/hooks";
import type { WaiterInfo } from "../../../../protocol/methods/sessions.js";
import { contains, Search } from "../../shared/page/search.js";
import { deviceHref } from "./address.js";
import { Backups } from "./backups.js";
import { Ago, PowerButton, ReleaseButton, Since, Status, TimeLeft } from "./device-parts.js";
import { type Device, type RunningPool, subtitleOf } from "./devices.js";
import { LiveScreen } from "./screen/live-screen.js";
import { NoDevices } from "./states.js";
import { Icon } from "./ui/icon.js";
import { Notice } from "./ui/parts.js";
import { actionName, holderName, wantedName } from "./words.js";

/** A Mac with Xcode has dozens of simulators. */
const SEARCH_FROM = 7;
const TILE_SIDE = 500;

function Heading({ device }: { device: Device }) {
  return (
    <div class="tile-heading">
      <h3>
        <a href={deviceHref(device.deviceId)} title={`${device.name} (${device.deviceId})`}>
          {device.name}
        </a>
      </h3>
      <p>{subtitleOf(device)}</p>
    </div>
  );
}

function LastAction({ device: { lastCall, session } }: { device: Device }) {
  if (!lastCall) return <dd class="faint">{session?.lastAction ?? "None seen"}</dd>;
  return (
    <dd>
      <span class={lastCall.success ? "" : "failed"} title={actionName(lastCall)}>
        {actionName(lastCall)}
        {!lastCall.success && " failed"}
      </span>
      <Ago time={lastCall.startedAt + lastCall.durationMs} />
    </dd>
  );
}

function Tile({ device }: { device: Device }) {
  const { session, problem } = device;
  return (
    <li class="tile">
      <header>
        <Heading device={device} />
        <Status device={device} />
      </header>
      <LiveScreen device={device} side={() => TILE_SIDE} />
      <dl>
        <dt>Holder</dt>
        {session ? (
          <dd>
            <strong title={`${holderName(session)} (${session.sessionId})`}>{holderName(session)}</strong>
            <TimeLeft until={session.expiresAt} />
          </dd>
        ) : (
          <dd class="faint">Nobody</dd>
        )}
        <dt>Last</dt>
        <LastAction device={device} />
      </dl>
      {problem && <p class="problem">{problem}</p>}
      <footer>
        <ReleaseButton device={device} />
        <PowerButton device={device} />
      </footer>
    </li>
  );
}

/** This machine's first, and then those of each farm worker or other host under its name. */
function Tiles({ devices }: { devices: Device[] }) {
  const hosts = [...new Set(devices.map(({ host = "" }) => host))].sort();
  return (
    <>
      {hosts.map((name) => (
        <section key={name} class="host">
          {hosts.some(Boolean) && <h2>{name || "This machine"}</h2>}
          <ul class="tiles" aria-label={name ? `Running devices of ${name}` : "Running devices"}>
            {devices
              .filter(({ host = "" }) => host === name)
              .map((device) => (
                <Tile key={device.deviceId} device={device} />
              ))}
          </ul>
        </section>
      ))}
    </>
  );
}

function WaitingLine({ waiting }: { waiting: WaiterInfo[] }) {
  return (
    <section class="line" aria-label="Waiting line">
      <h2>
        <Icon name="clock" />
        Waiting line
      </h2>
      {waiting.length === 0 && <p class="faint">Nobody is waiting for a device.</p>}
      <ol>
        {waiting.map((waiter) => (
          <li key={waiter.sessionId}>
            <span class="position">{waiter.position}</span>
            <strong>{holderName(waiter)}</strong>
            <span class="faint">
              {waiter.preparing ? `preparing ${waiter.preparing}` : `wants ${wantedName(waiter)}`} ·{" "}
              <Since time={waiter.since} />
            </span>
          </li>
        ))}
      </ol>
    </section>
  );
}

export function Overview({
  devices,
  waiting,
  backups,
}: { devices: Device[] } & Pick<RunningPool, "waiting" | "backups">) {
  const [sought, setSought] = useState("");
  useEffect(() => {
    document.title = "handset";
  }, []);
  if (devices.length === 0 && waiting.length === 0 && backups.length === 0) return <NoDevices />;
  const isOff = ({ poolStatus }: Device) => poolStatus === "stopped";
  const shown = devices.filter((each) =>
    contains(sought, each.name, each.deviceId, subtitleOf(each), each.session?.owner),
  );
  const [running, off] = [shown.filter((each) => !isOff(each)), shown.filter(isOff)];
  const counts = {
    running: devices.filter((each) => !isOff(each)).length,
    leased: devices.filter(({ session }) => session).length,
    free: devices.filter(({ poolStatus }) => poolStatus === "idle").length,
  };
  return (
    <div class="overview">
      <header class="page-heading">
        <h1>Devices</h1>
        <p class="counts">
          {Object.entries(counts).map(([label, count]) => (
            <span key={label}>
              <strong>{count}</strong> {label}
            </span>
          ))}
        </p>
        {(devices.length >= SEARCH_FROM || sought) && (
          <Search label="Filter devices" value={sought} onChange={setSought} />
        )}
      </header>
      <WaitingLine waiting={waiting} />
      {running.length === 0 && (
        <Notice icon="phone" title={sought ? "No running device matches" : "Nothing is running"}>
          {off.length > 0 && !sought && <p>Boot a device below. An agent that asks for one gets it booted too.</p>}
        </Notice>
      )}
      <Tiles devices={running} />
      <Backups devices={devices} backups={backups} />
      {off.length > 0 && (
        <section class="resting" aria-label="Devices that are shut down">
          <h2>Shut down</h2>
          <ul>
            {off.map((device) => (
              <li key={device.deviceId} class="tile tile-resting">
                <Icon name="phone" />
                <Heading device={device} />
                <PowerButton device={device} />
              </li>
            ))}
          </ul>
        </section>
      )}
    </div>
  );
}
