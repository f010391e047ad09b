import type { LinkState } from "./link.js";
import { useShell } from "./shell.js";
import { Button, Copyable, Notice } from "./ui/parts.js";

export function ServerAway({ server }: { server: LinkState["server"] }) {
  if (server === "expired") {
    return (
      <Notice page icon="lock" title="This link has expired">
        <p>handset view was started again, and each run has a link of its own. Open the one that it printed.</p>
      </Notice>
    );
  }
  if (server !== "lost") return <div class="loading" role="progressbar" aria-label="Connecting" />;
  return (
    <Notice page icon="plug" title="handset view is not answering">
      <p>This page keeps trying. If the command was stopped, run it again and open the link that it prints.</p>
      <Copyable text="handset view" />
    </Notice>
  );
}

export function DaemonDown({ reason, canStart }: { reason: string; canStart: boolean }) {
  const { link } = useShell();
  return (
    <Notice page icon="plug" title="The daemon is not running">
      <p>Leases are kept while it is away, and this page reconnects by itself.</p>
      {canStart && (
        <Button look="primary" icon="play" label="Start the daemon" onPress={() => link.ask("startDaemon", {})} />
      )}
      <Copyable text="handset daemon start" remark="from a terminal" />
      <Copyable text="handset doctor" remark="if it does not start" />
      <p class="small-print">{reason.replaceAll("`", "")}</p>
    </Notice>
  );
}

export function NoDevices() {
  return (
    <Notice page icon="phone" title="No devices yet">
      <p>Simulators, emulators and phones appear here as soon as the daemon sees them. Create one, or plug one in.</p>
      <Copyable text="handset doctor" remark="tells what is missing" />
      <Copyable text="handset demo --view" remark="shows virtual devices" />
    </Notice>
  );
}

export function NoSuchDevice({ deviceId }: { deviceId: string }) {
  return (
    <Notice page icon="phone" title="This device is not here">
      <p>
        The daemon does not see <code>{deviceId}</code>. It is shown again as soon as it is back.
      </p>
      <a class="button button-plain" href="#all">
        All devices
      </a>
    </Notice>
  );
}
