import { expect, it } from "vitest";
import { RecordingHistory } from "../../../daemon/store/recordings.js";
import { openStore } from "../../../daemon/store/store.js";

const log = { info() {}, warn() {}, error() {}, debug() {} };
const entry = (number: number, state = "finished") => ({ recordingId: `r${number}`, state, startedAt: number });

it("keeps the last 200 recordings and every running one, which a new daemon finds failed", () => {
  const store = openStore(":memory:", log);
  const history = new RecordingHistory(store, log);
  history.put(entry(0, "recording"));
  for (let number = 1; number <= 205; number++) {
    history.put(entry(number, "recording"));
    history.put(entry(number));
  }
  const { entries } = new RecordingHistory(store, log);
  expect([entries.length, entries[0], entries[199]]).toEqual([201, entry(205), entry(6)]);
  expect(entries[200]).toEqual({ ...entry(0, "failed"), error: "The daemon ended before the recording was finished." });
});

it("still knows of a recording that could not be stored", () => {
  const store = openStore(":memory:", log);
  store.pragma("query_only = ON");
  const history = new RecordingHistory(store, log);
  history.put(entry(1, "recording"));
  expect(history.entries).toEqual([entry(1, "recording")]);
});
