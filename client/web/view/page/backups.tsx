import { formatBytes } from "../../../../host/words.js";
import { isUnderWay } from "../../../../protocol/backup-state.js";
import type { BackupInfo } from "../../../../protocol/models/backup.js";
import type { Device } from "./devices.js";
import { useShell } from "./shell.js";
import { Button } from "./ui/parts.js";

const DAY_AND_TIME = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });
const STATUSES = {
  queued: { label: "Queued", tone: "quiet" },
  running: { label: "Backing up", tone: "mine" },
  succeeded: { label: "Gone", tone: "quiet" },
  failed: { label: "Failed", tone: "bad" },
  cancelled: { label: "Cancelled", tone: "quiet" },
};

function LastGood({ backup }: { backup: BackupInfo | undefined }) {
  if (!backup) return <p>No good backup</p>;
  const { startedAt, sizeBytes, encrypted, path } = backup;
  const facts = [
    DAY_AND_TIME.format(startedAt),
    sizeBytes && formatBytes(sizeBytes),
    encrypted ? "encrypted" : "not encrypted",
  ];
  return <p title={path}>Last good: {facts.filter(Boolean).join(" · ")}</p>;
}

function Latest({ backup }: { backup: BackupInfo }) {
  const { state, good, percent, message, logPath } = backup;
  const { label, tone } = good ? { label: "Good", tone: "free" } : STATUSES[state];
  return (
    <>
      <span class={`status tone-${tone}`}>{label}</span>
      {state === "running" && <progress max={100} value={percent ?? 0} aria-label="Progress" />}
      {state === "running" && <strong>{percent ?? 0}%</strong>}
      {!good && <p title={`Its log is ${logPath}`}>{message}</p>}
    </>
  );
}

/** `backups` are one phone's, newest first. `phone` is undefined when it is not attached. */
function Row({ phone, backups }: { phone: Device | undefined; backups: BackupInfo[] }) {
  const { link, confirm } = useShell();
  const [latest] = backups;
  const name = phone?.name ?? latest?.deviceName;
  const underWay = backups.find(isUnderWay);
  const cancel = async ({ backupId }: BackupInfo) => {
    const question = {
      title: `Stop the backup of ${name}?`,
      detail: "The last good backup stays as it is.",
      verb: "Stop",
    };
    if (await confirm(question)) await link.ask("cancelBackup", { backupId });
  };
  return (
    <li>
      <div class="tile-heading">
        <h3>{name}</h3>
        <LastGood backup={backups.find(({ good }) => good)} />
      </div>
      <div class="backup-latest">{latest && <Latest backup={latest} />}</div>
      {underWay && <Button key="stop" label="Stop" about={`the backup of ${name}`} onPress={() => cancel(underWay)} />}
      {!underWay && phone && (
        <Button
          key="start"
          label="Back up"
          about={name}
          onPress={() => link.ask("backUp", { deviceId: phone.deviceId })}
        />
      )}
      {!underWay && !phone && <span class="faint">Not attached</span>}
    </li>
  );
}

/** Each iPhone that is attached to this machine, or has been backed up on it. */
export function Backups({ devices, backups }: { devices: Device[]; backups: BackupInfo[] }) {
  const phones = devices.filter(({ kind, host }) => kind === "iphone" && host === undefined);
  const ids = [...new Set([...phones, ...backups].map(({ deviceId }) => deviceId))];
  if (ids.length === 0) return null;
  return (
    <section class="backups" aria-label="Backups">
      <h2>Backups</h2>
      <ul>
        {ids.map((id) => (
          <Row
            key={id}
            phone={phones.find(({ deviceId }) => deviceId === id)}
            backups={backups.filter(({ deviceId }) => deviceId === id)}
          />
        ))}
      </ul>
    </section>
  );
}
