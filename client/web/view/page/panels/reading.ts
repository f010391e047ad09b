import { useEffect, useRef, useState } from "preact/hooks";
import { messageOf } from "../../../../../protocol/errors.js";
import { useShell } from "../shell.js";

/** Long enough for the screen to come to rest, and for a holder's next call to go first. */
const SETTLE_MS = 600;

export interface Reading<T> {
  value?: T;
  problem?: string;
  refresh(): void;
}

/**
 * Reads at once, and again whenever a device's calls pause. One read is under way at a time. `read` starts it anew
 * when it changes, and stops it when it is undefined.
 */
export function useReading<T>(deviceId: string, read: (() => Promise<T>) | undefined): Reading<T> {
  const { link } = useShell();
  const [outcome, setOutcome] = useState<{ value?: T; problem?: string }>({});
  const refresh = useRef(() => {});
  useEffect(() => {
    setOutcome({});
    if (!read) return;
    let [isStopped, isReading, isStale, timer] = [false, false, false, 0];
    const run = async () => {
      isStale = isReading;
      if (isReading) return;
      isReading = true;
      const next = await read().then(
        (value) => ({ value }),
        (error) => ({ problem: messageOf(error) }),
      );
      isReading = false;
      if (isStopped) return;
      setOutcome(next);
      if (isStale) void run();
    };
    refresh.current = run;
    void run();
    const stopListening = link.onCall(deviceId, () => {
      clearTimeout(timer);
      timer = window.setTimeout(run, SETTLE_MS);
    });
    return () => {
      isStopped = true;
      clearTimeout(timer);
      stopListening();
    };
  }, [link, deviceId, read]);
  return { ...outcome, refresh: () => void refresh.current() };
}
