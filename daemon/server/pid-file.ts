import { readFileSync, rmSync } from "node:fs";
import { packageVersion } from "../../host/installation/package.js";
import type { Places } from "../../host/places.js";
import { replaceFile } from "../../host/replace-file.js";

/** AutoMobile's Swift runner reads this to learn that a daemon runs. It is never our lock. */
export class PidFile {
  readonly #path: string;
  readonly #content: string;

  constructor(places: Places, startedAt: number) {
    this.#path = places.pidFile;
    // With no `port`, AutoMobile's JUnit runner skips its HTTP heartbeat.
    this.#content = JSON.stringify({
      pid: process.pid,
      socketPath: places.socket,
      startedAt,
      version: packageVersion(),
    });
  }

  write(): void {
    replaceFile(this.#path, this.#content, 0o600);
  }

  isOurs(): boolean {
    try {
      return readFileSync(this.#path, "utf8") === this.#content;
    } catch {
      return false;
    }
  }

  remove(): void {
    if (this.isOurs()) rmSync(this.#path, { force: true });
  }
}
