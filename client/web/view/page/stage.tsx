import { useRef, useState } from "preact/hooks";
import { counted } from "../../../../host/words.js";
import { can, type Device, isReady } from "./devices.js";
import { Highlights, type Inspection } from "./panels/inspector.js";
import { type DroppedFile, filesOf, named, upload } from "./screen/drop.js";
import type { FeedState } from "./screen/feed.js";
import { LiveScreen } from "./screen/live-screen.js";
import type { Size } from "./screen/paint.js";
import type { Remote } from "./screen/remote.js";
import { TouchPad } from "./screen/touch-pad.js";
import { report, useShell } from "./shell.js";
import { Icon } from "./ui/icon.js";
import { Button } from "./ui/parts.js";
import { holderName } from "./words.js";

const BUTTONS = [
  { key: "back", icon: "back", label: "Back", on: ["android"] },
  { key: "home", icon: "home", label: "Home", on: ["android", "ios"] },
  { key: "recent", icon: "recent", label: "Recent apps", on: ["android", "ios"] },
  { key: "volume_up", icon: "louder", label: "Volume up", on: ["android"] },
  { key: "volume_down", icon: "quieter", label: "Volume down", on: ["android"] },
  { key: "siri", icon: "voice", label: "Siri", on: ["ios"] },
  { key: "power", icon: "lock", label: "Lock button", on: ["android", "ios"] },
] as const;

function hintOf(device: Device, isInspecting: boolean): string {
  if (!isReady(device)) return device.problem ?? "";
  if (isInspecting) return "Point at an element. Click to copy its selector.";
  if (device.session && device.isWatchOnly) return `Showing the touches of ${holderName(device.session)}.`;
  if (!device.isMine) return "Click or type on the screen to take control.";
  return "Click, drag, scroll and type. Option-drag right or left to pinch.";
}

interface StageProps {
  device: Device;
  remote: Remote;
  /** Present while the pointer inspects instead of touching. */
  inspection?: Inspection;
  toggleInspecting(): void;
}

/** The device's screen, its buttons, and the place to drop files. */
export function Stage({ device, remote, inspection, toggleInspecting }: StageProps) {
  const shell = useShell();
  const picker = useRef<HTMLInputElement>(null);
  const [{ size, source }, setFeed] = useState<FeedState>({});
  const [isOver, setOver] = useState(false);
  const [sending, setSending] = useState("");
  const isLocked = device.isWatchOnly || !isReady(device);

  const deliver = async (dropped: Promise<DroppedFile[]> | DroppedFile[]) => {
    try {
      const files = await dropped;
      if (files.length === 0) return;
      if (isLocked) throw new Error(`Files go only on a device that you control, and ${device.name} is not free.`);
      setSending(files.length === 1 ? (files[0]?.file.name ?? "") : counted(files.length, "file"));
      await remote.hold();
      shell.notify(await upload(shell.link, device.deviceId, files));
    } catch (error) {
      report(shell, error);
    }
    setSending("");
  };
  const dragOver = (event: DragEvent) => {
    event.preventDefault();
    setOver(event.dataTransfer?.types.includes("Files") === true);
  };
  const drop = (event: DragEvent) => {
    event.preventDefault();
    setOver(false);
    if (event.dataTransfer) void deliver(filesOf(event.dataTransfer));
  };
  const pick = () => {
    if (!picker.current) return;
    void deliver([...(picker.current.files ?? [])].map(named));
    picker.current.value = "";
  };
  const over = (known: Size) => {
    if (inspection) return <Highlights inspection={inspection} size={known} />;
    return !isLocked && <TouchPad remote={remote} size={known} />;
  };
  const orientation = size && size.width > size.height ? "portrait" : "landscape";

  return (
    <section class="stage" aria-label="Screen" onDragOver={dragOver} onDragLeave={() => setOver(false)} onDrop={drop}>
      <div class="stage-body">
        <LiveScreen device={device} side={() => Math.max(innerHeight, innerWidth / 2)} onFeed={setFeed} over={over} />
        <div class="keypad">
          {BUTTONS.filter(({ on }) => on.some((platform) => platform === device.platform)).map(
            ({ key, icon, label }) => (
              <Button
                key={key}
                look="icon"
                icon={icon}
                label={label}
                disabled={isLocked || !can(device, "pressButton")}
                onPress={() => remote.send({ name: "press", args: { key } })}
              />
            ),
          )}
          <hr />
          <Button
            look="icon"
            icon="rotate"
            label="Rotate"
            disabled={isLocked || !can(device, "rotate")}
            onPress={() => remote.send({ name: "rotate", args: { orientation } })}
          />
          <Button
            look="icon"
            icon="upload"
            label="Install an app or add photos"
            disabled={isLocked}
            onPress={() => picker.current?.click()}
          />
          <Button
            look="icon"
            icon="inspect"
            label="Inspect elements"
            pressed={inspection !== undefined}
            disabled={!isReady(device) || !can(device, "readScreen")}
            onPress={toggleInspecting}
          />
          <input ref={picker} type="file" multiple hidden onChange={pick} />
        </div>
      </div>
      <footer>
        <span>{hintOf(device, inspection !== undefined)}</span>
        {isReady(device) && source && <span class="source">{source === "video" ? "Video" : "Screenshots"}</span>}
      </footer>
      {(isOver || sending) && (
        <div class="drop-sheet">
          {sending ? <div class="loading" /> : <Icon name={isLocked ? "eye" : "upload"} />}
          {sending ? `Sending ${sending}` : isLocked ? "Take control first" : "Drop an app or photos"}
        </div>
      )}
    </section>
  );
}
