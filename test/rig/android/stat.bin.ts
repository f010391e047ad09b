// toybox's `stat -c`, for a machine that has no toybox. BSD's `stat` has other flags and other formats.
import { lstatSync, type Stats } from "node:fs";

const FIELDS: Record<string, (stats: Stats, name: string) => string | number> = {
  f: ({ mode }) => mode.toString(16),
  n: (_stats, name) => name,
  s: ({ size }) => size,
  Y: ({ mtimeMs }) => Math.floor(mtimeMs / 1000),
};

const [flag, format, ...names] = process.argv.slice(2);
if (flag !== "-c") throw new Error("This stat takes only -c FORMAT FILE...");
for (const name of names) {
  const stats = lstatSync(name, { throwIfNoEntry: false });
  if (stats) process.stdout.write(`${format.replace(/%(.)/g, (_, field) => String(FIELDS[field](stats, name)))}\n`);
  else {
    process.stderr.write(`stat: '${name}': No such file or directory\n`);
    process.exitCode = 1;
  }
}
