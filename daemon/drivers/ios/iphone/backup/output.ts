import { stripVTControlCharacters } from "node:util";
import { shorten } from "../../../../../host/words.js";
import { HandsetError } from "../../../../../protocol/errors.js";
import type { BackupObserver } from "../../../backup-driver.js";

/** As 1.3 and 1.4 print it, and as later versions do. */
const WHOLE_PROGRESS = /^\[[= ]*\] +(\d+)% Finished$|^Backup +\[[#.]*\] +(\d+)%$/;
/** The bar of one batch of files, which reaches 100 many times, and the other lines that later versions redraw. */
const REDRAWN = /^\[[=> ]*\] +[\d.]+%|^(Sending|Receiving|Status)( {2}|$)|^ {11}/;
const VERDICT = /^Backup (Successful\.|Aborted\.|Failed \(Error Code -?\d+\)\.)$/;
/** After these a file is missing or cut short. The phone is not told of a copy that failed, and may report success. */
const WRITE_FAILURE =
  /^(Cannot open (source path|destination file)|Error closing destination file|Error opening '.*' for writing)/;
const COMPLAINT = /^(ERROR|Could not|Failed|No device found)/;

const CURES: Record<string, string> = {
  105: "The disk has too little room for it. Free some, or set backups.folder in config.json.",
  208: "The phone was locked, or its passcode was not entered. Start again, and enter the passcode when the phone asks.",
  212: "The phone's set-up is not finished. Finish it, and start again.",
};

/** Reads what idevicebackup2 prints, line by line. */
export class BackupOutput {
  #verdict: string | undefined;
  #refusal: { code: string; words: string } | undefined;
  #writeFailure: string | undefined;
  #complaint: string | undefined;
  #cancelledOnPhone = false;

  constructor(private readonly observer: BackupObserver) {}

  take(raw: string): void {
    const { observer } = this;
    const padded = stripVTControlCharacters(raw).trimEnd();
    const line = padded.trimStart();
    const progress = WHOLE_PROGRESS.exec(line);
    if (progress) {
      const percent = Math.min(Number(progress[1] ?? progress[2]), 100);
      if (percent > 0) observer.update({ percent, message: "Receiving files" });
      return;
    }
    if (line === "" || REDRAWN.test(line) || REDRAWN.test(padded)) return;
    observer.log(line);
    const [, code, words] = /^ErrorCode (-?\d+): (.*)$/.exec(line) ?? [];
    if (code && words) this.#refusal = { code, words };
    else if (VERDICT.test(line)) this.#verdict = line;
    else if (WRITE_FAILURE.test(line)) this.#writeFailure ??= line;
    else if (COMPLAINT.test(line)) this.#complaint = line;
    else if (line.startsWith("User has cancelled")) this.#cancelledOnPhone = true;
    else if (line.startsWith("Backup will be ")) observer.update({ encrypted: !line.includes("unencrypted") });
    else if (line === "Receiving files") observer.update({ message: line });
    // Only 1.4 and later say when the phone asks.
    else if (line.endsWith(" backup mode."))
      observer.update({ message: "Waiting for the phone, which may ask for its passcode" });
    else if (line.includes("Waiting for passcode")) observer.update({ message: "Enter the passcode on the phone" });
  }

  /** Undefined when the tool vouches for the backup. It also exits with 0 after some failures. */
  failure(exitCode: number | undefined): HandsetError | undefined {
    const failed = (message: string) => new HandsetError("action_failed", message);
    const quote = (text: string) => shorten(text, 400).replace(/\.$/, "");
    if (this.#writeFailure) {
      return failed(`A file could not be written: ${quote(this.#writeFailure)}. Check the disk, and start again.`);
    }
    if (this.#verdict === "Backup Successful." && exitCode === 0) return undefined;
    if (this.#cancelledOnPhone) return new HandsetError("cancelled", "It was cancelled on the phone.");
    if (this.#refusal) {
      const { code, words } = this.#refusal;
      return failed(
        `The phone refused with error ${code}: ${quote(words)}. ${CURES[code] ?? "Unlock it and start again, or start a full backup."}`,
      );
    }
    if (this.#verdict === "Backup Failed (Error Code 0).") {
      return failed("The phone did not mark the backup as finished. Start again.");
    }
    const said = this.#complaint ?? this.#verdict ?? "it gave no reason";
    return failed(
      `idevicebackup2 ended with status ${exitCode}: ${quote(said)}. Check the phone's cable or Wi-Fi, unlock it, and start again.`,
    );
  }
}
