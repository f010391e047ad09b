/** The one line that a daemon writes on stderr when it has started well. Whoever started it may be waiting for this. */
export function readyLine(version: string, socket: string): string {
  return `handset ${version} is listening on ${socket}\n`;
}

export function hasReadyLine(output: string): boolean {
  return /^handset \S+ is listening on /m.test(output);
}
