// toybox's `tar -cf - .` and `tar -xf -`, for a machine that has no toybox. macOS's own adds ._ entries and recodes names.
import { create, extract } from "tar";

const [flags, archive, ...paths] = process.argv.slice(2);
if (!/^-(c|xo?)f$/.test(flags) || archive !== "-") throw new Error("This tar takes only -cf - FILE... and -x[o]f -");
if (flags === "-cf") create({ strict: true }, paths).pipe(process.stdout);
else process.stdin.pipe(extract({ strict: true, preserveOwner: false }));
