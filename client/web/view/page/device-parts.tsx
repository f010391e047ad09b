import { type Device, hasPower, statusOf } from "./devices.js";
import { useNow, useShell } from "./shell.js";
import { Button } from "./ui/parts.js";
import { holderName, span } from "./words.js";

const JUST_NOW_MS = 3000;

export function Status({ device }: { device: Device }) {
  const { label, tone } = statusOf(device);
  return <span class={`status tone-${tone}`}>{label}</span>;
}

export function TimeLeft({ until }: { until: number }) {
  return (
    <span class="time-left" title="Until the lease runs out, unless it is used">
      {span(until - useNow())} left
    </span>
  );
}

export function Since({ time }: { time: number }) {
  return <>{span(useNow() - time)}</>;
}

export function Ago({ time }: { time: number }) {
  const ms = useNow() - time;
  return <span>{ms < JUST_NOW_MS ? "now" : `${span(ms)} ago`}</span>;
}

export function ReleaseButton({ device }: { device: Device }) {
  const { link, confirm } = useShell();
  const { session, name } = device;
  if (!session || device.isMine) return null;
  const release = async () => {
    const title = `Release ${name}?`;
    const detail = `${holderName(session)} holds it. Their calls are cancelled, and the device goes to the next in line.`;
    if (await confirm({ title, detail, verb: "Release" })) await link.ask("release", { sessionId: session.sessionId });
  };
  return <Button label="Release" about={name} onPress={release} />;
}

export function PowerButton({ device }: { device: Device }) {
  const { link, confirm } = useShell();
  const { deviceId, name, session, state } = device;
  if (!hasPower(device)) return null;
  const disabled = device.poolStatus === "preparing";
  if (state === "shutdown") {
    const boot = () => link.ask("boot", { deviceId });
    return <Button key="boot" icon="play" label="Boot" about={name} disabled={disabled} onPress={boot} />;
  }
  const shutDown = async () => {
    if (session && !device.isMine) {
      const detail = `${holderName(session)} holds it. Their lease ends, and their next call fails.`;
      if (!(await confirm({ title: `Shut down ${name}?`, detail, verb: "Shut down" }))) return;
    }
    await link.ask("shutDown", { deviceId, sessionId: session?.sessionId });
  };
  return <Button key="stop" icon="power" label="Shut down" about={name} disabled={disabled} onPress={shutDown} />;
}
