// A start costs little but loading. So the CLI and the daemon are one bundle that is cut into pieces, and each kind of
// command has a script of the pieces that it used in a rehearsal, with V8's compiled code. bin/launcher.cjs runs them.
import { chmodSync, copyFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { cutIntoPieces } from "./build-pieces.mjs";
import { leanPackages, oneScope } from "./build-plugins.mjs";
import { KINDS, rehearse } from "./build-rehearsal.mjs";

/** The packages that a start loads, or that we use a small part of. The others stay outside, and load on first use. */
const BUNDLED = [
  "@bufbuild/protobuf",
  "@grpc/grpc-js",
  "@modelcontextprotocol/sdk",
  // Its addon stays outside and must be of the same version, so package.json names one version.
  "better-sqlite3",
  "commander",
  "jsonc-parser",
  "p-queue",
  "pino",
  "saxes",
  "yaml",
  "zod",
];

/** What the code of a piece is given. */
const PARAMETERS = ["__v", "__make", "require", "__import", "__url"];

async function bundle(root, packages) {
  const isBundled = (file) => file.startsWith(".") || BUNDLED.some((name) => `${file}/`.startsWith(`${name}/`));
  const { outputFiles } = await build({
    absWorkingDir: root,
    entryPoints: ["bin/handset.ts"],
    write: false,
    bundle: true,
    format: "cjs",
    platform: "node",
    target: "node20.19",
    // jsonc-parser's `main` is UMD, whose requires a bundler cannot follow.
    mainFields: ["module", "main"],
    minifyWhitespace: true,
    lineLimit: 200,
    // grpc-js loads proto-loader only to serve its own diagnostics, which we never do.
    external: [...packages.filter((each) => !BUNDLED.includes(each)), "@grpc/proto-loader"],
    define: { "import.meta.url": "__url" },
    plugins: [leanPackages, oneScope(isBundled)],
    logLevel: "warning",
  });
  return (
    outputFiles[0].text
      .replace(/(?<![\w$.])import\((?=\s*")/g, "__import(")
      // ASCII needs no decoding, and half the memory. esbuild escapes all but regular expressions and comments.
      .replace(/[\u0080-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`)
  );
}

function piecesFile(pieces) {
  const texts = pieces.map(({ name, code }) => `${name}\n${code}`);
  const positions = Buffer.alloc((texts.length + 1) * 4);
  let position = positions.length;
  for (const [index, text] of [...texts, ""].entries()) {
    positions.writeUInt32LE(position, index * 4);
    position += text.length;
  }
  return Buffer.concat([positions, Buffer.from(texts.join(""), "latin1")]);
}

/** Making a function costs less than putting it off. */
function scriptOf({ pieces, main }, included) {
  const functions = included.filter((index) => pieces[index].isFunction);
  const others = included.filter((index) => !pieces[index].isFunction);
  return `(function(require,__import,__url,compilePiece){"use strict";
const __v=new Array(${pieces.length}).fill(undefined),made=new Uint8Array(${pieces.length});
const makers={${others.map((index) => `${index}(){${pieces[index].code}}`).join(",\n")}};
function __make(index){
if(!made[index])(makers[index]??compilePiece(index,${JSON.stringify(PARAMETERS)}))(${PARAMETERS});
made[index]=1;return __v[index]}
${functions.map((index) => pieces[index].code).join("\n")}
${main.join("\n")}
})`;
}

export async function buildPrograms(root, dist, packages) {
  const program = cutIntoPieces(await bundle(root, packages));
  writeFileSync(join(dist, "pieces.bin"), piecesFile(program.pieces));
  const launcher = join(dist, "handset.cjs");
  copyFileSync(join(root, "bin/launcher.cjs"), launcher);
  chmodSync(launcher, 0o755);
  const writeScripts = (used) => {
    for (const kind of KINDS) writeFileSync(join(dist, `${kind}.cjs`), scriptOf(program, [...(used[kind] ?? [])]));
  };
  writeScripts({});
  writeScripts(await rehearse(launcher, { writesCaches: false }));
  await rehearse(launcher, { writesCaches: true });
}
