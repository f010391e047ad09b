import { readFile } from "node:fs/promises";
import { SaxesParser } from "saxes";
import { InvalidFileError, readUserText, type UserSource, type UserText } from "../../host/user-files/index.js";
import { HandsetError, messageOf } from "../../protocol/errors.js";
import type { Coordinates } from "../../protocol/models/device-state.js";

const MAX_BYTES = 32 * 1024 * 1024;
const MAX_DEPTH = 64;
/** Where points are, best first. Beside a track, waypoints are sights along it and not the way itself. */
const SOURCES = ["gpx/trk/trkseg/trkpt", "gpx/rte/rtept", "gpx/wpt"];
const LIMITS = { lat: 90, lon: 180 };

/** Older receivers write a code page, and name it in the XML declaration. */
function decodeAsDeclared(bytes: Buffer): string | undefined {
  const parser = new SaxesParser();
  try {
    parser.write(bytes.toString("latin1", 0, bytes.indexOf("?>") + 2));
    const { encoding } = parser.xmlDecl;
    return encoding && new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}

async function readText(source: UserSource): Promise<UserText> {
  try {
    return await readUserText(source, { maxBytes: MAX_BYTES });
  } catch (error) {
    if (!(error instanceof InvalidFileError)) throw error;
    const { name, content } = typeof source === "string" ? { name: source, content: await readFile(source) } : source;
    const text = decodeAsDeclared(Buffer.from(content));
    if (!text) throw error;
    return readUserText({ name, content: text }, { maxBytes: MAX_BYTES });
  }
}

/** The points of a GPX file's tracks, or else of its routes, or else its waypoints, in the file's order. */
export async function readGpx(source: UserSource): Promise<Coordinates[]> {
  const file = await readText(source);
  // XML allows nothing before its declaration, but templates often leave a blank line there.
  const text = file.text.trimStart();
  const parser = new SaxesParser({ xmlns: false, position: false });
  const mistake = (offset: number, cause: string) => file.errorAt(file.text.length - text.length + offset, cause);
  const found = new Map(SOURCES.map((path): [string, Coordinates[]] => [path, []]));
  const open: string[] = [];

  parser.on("opentag", ({ name, attributes }) => {
    const refuse = (cause: string) => mistake(text.lastIndexOf("<", parser.position - 1), cause);
    const degrees = (attribute: keyof typeof LIMITS) => {
      const [given, limit] = [attributes[attribute], LIMITS[attribute]];
      if (given === undefined) throw refuse(`<${name}> has no ${attribute}. Every point needs lat and lon.`);
      if (/^\s*[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?\s*$/i.test(given) && Math.abs(Number(given)) <= limit) {
        return Number(given);
      }
      throw refuse(`${attribute}="${given.slice(0, 40)}" is not a number from -${limit} to ${limit}, such as 51.5.`);
    };
    open.push(name.slice(name.indexOf(":") + 1));
    if (open[0] !== "gpx") throw refuse(`the file begins with <${name}>, not <gpx>. Export the route as GPX.`);
    if (open.length > MAX_DEPTH) throw refuse(`elements are nested more than ${MAX_DEPTH} deep.`);
    found.get(open.join("/"))?.push({ latitude: degrees("lat"), longitude: degrees("lon") });
  });
  parser.on("closetag", () => open.pop());
  parser.on("error", (error) => {
    const cause = messageOf(error).replace(/\.?$/, ".");
    throw mistake(Math.min(parser.position, text.length), `not well-formed XML: ${cause} Export the GPX file again.`);
  });
  parser.write(text).close();

  const points = [...found.values()].find((each) => each.length > 0);
  if (points) return points;
  throw new HandsetError("invalid_file", `${file.name} has no <trkpt>, <rtept> or <wpt>. Give a GPX file with points.`);
}
