import { Readable } from "node:stream";
import { createContext, Script } from "node:vm";
import { InvalidArgumentError } from "commander";
import fc from "fast-check";
import { build, buildBinary } from "plist";
import { describe, expect, it, vi } from "vitest";
import { formatLogLine } from "../../client/cli/daemon/logs.js";
import { formatTime, parseTime } from "../../client/cli/frame/times.js";
import {
  parseCount,
  parseDuration,
  parseJsonObject,
  parseNumber,
  parseSelector,
} from "../../client/cli/frame/values.js";
import { parseCondition } from "../../client/cli/workflow/condition.js";
import { extractOutputs } from "../../client/cli/workflow/outputs.js";
import { parseVariables } from "../../client/cli/workflow/variables.js";
import { readFailures } from "../../client/library/starting/launch.js";
import { Findings } from "../../daemon/builds/findings.js";
import { GradleLog } from "../../daemon/builds/gradle/log.js";
import { XcodeLog } from "../../daemon/builds/xcode/log.js";
import { decodeCursor, encodeCursor, pageOf } from "../../daemon/calls/paging.js";
import { addressFromEnv } from "../../daemon/drivers/android/adb/address.js";
import { parseDeviceList } from "../../daemon/drivers/android/adb/device-list.js";
import { packageLines, parsePid } from "../../daemon/drivers/android/apps/packages.js";
import { parseAvdNames } from "../../daemon/drivers/android/emulator/avds.js";
import { gatherCrashes } from "../../daemon/drivers/android/logs/crashes.js";
import { parseRecords } from "../../daemon/drivers/android/logs/logcat.js";
import { parseProperties } from "../../daemon/drivers/android/profile.js";
import { parseMetrics } from "../../daemon/drivers/android/screen/display.js";
import { parseHierarchy } from "../../daemon/drivers/android/screen/hierarchy.js";
import { parseLitDisplay } from "../../daemon/drivers/android/screen/screencap.js";
import { parseForeground, parseKeyboard } from "../../daemon/drivers/android/screen/window-state.js";
import { parseCrash } from "../../daemon/drivers/ios/crashes/parse.js";
import { parseLogLine } from "../../daemon/drivers/ios/logs/parse.js";
import { applicationOf, boundsOf, parseNodes, toElement } from "../../daemon/drivers/ios/screen/accessibility.js";
import { parseAppList, parseRunningApps } from "../../daemon/drivers/ios/simctl/apps.js";
import { creatableModels, parseListing, usableSimulators } from "../../daemon/drivers/ios/simctl/listing.js";
import { encodeMessage, readMessage } from "../../daemon/drivers/ios/usbmux/frames.js";
import { fill, matchLink } from "../../daemon/drivers/virtual/app/values.js";
import { readGpx } from "../../daemon/location/gpx.js";
import { parsePlan, readPlan } from "../../daemon/plans/read.js";
import { resolveName } from "../../daemon/pool/devices/names.js";
import { matchUri } from "../../daemon/resources/uri.js";
import { skim } from "../../daemon/runtime/skim-json.js";
import { atOnce } from "../../daemon/runtime/turns.js";
import { readRequest } from "../../daemon/server/request.js";
import { readPosition } from "../../daemon/tools/diagnostics/log-pages.js";
import { checkValue } from "../../daemon/tools/storage/values.js";
import { readUserFile } from "../../host/user-files/index.js";
import { HandsetError } from "../../protocol/errors.js";
import { PROPERTY_RUNS, SEED, TIMEOUT_MS } from "./run.js";
import { damaged, SAMPLES } from "./samples.js";

const RUNS = { seed: SEED, numRuns: PROPERTY_RUNS, endOnFailure: true };
const HANG_MS = 10_000;
const anyText = fc.string({ unit: "binary" });

// The plist library's XML reader prints each mistake that it meets.
vi.spyOn(console, "error").mockImplementation(() => {});

/** Only the vm module can interrupt a loop or a regular expression that never yields. */
const sandbox = createContext();
const callIt = new Script("work()");
function unlessItHangs(work: () => unknown) {
  sandbox.work = work;
  return callIt.runInContext(sandbox, { timeout: HANG_MS });
}

async function collect(items) {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}

function logRecord({ seconds = 1, pid = 7, tag = "AndroidRuntime", message = "" }) {
  const payload = Buffer.from(`\x06${tag}\0${message}\0`);
  const header = Buffer.alloc(28);
  header.writeUInt16LE(payload.length, 0);
  header.writeUInt16LE(header.length, 2);
  header.writeInt32LE(pid, 4);
  header.writeUInt32LE(seconds, 12);
  return Buffer.concat([header, payload]);
}

const buildLog = (Log) => (text: string) => {
  const findings = new Findings();
  const reader = new Log(findings).reader();
  for (const line of text.split("\n").filter(Boolean)) reader.line(line.slice(0, 4096));
  reader.end();
  return findings.list();
};
const bytesOf = (text: string) => Buffer.from(text, "latin1");
const frame = (body: Buffer) => readMessage(Readable.from([body], { objectMode: false }), body.length, "usbmuxd");
const records = (chunks: Buffer[]) => collect(parseRecords(Readable.from(chunks)));
const PHONES = ["iPhone 17 Pro Max", "iPad Air 13-inch (M3)"].map((name) => ({ name, osVersion: "26.1" }));

/** By name: text that it reads well, and the parser. */
const PARSERS: Record<string, [string, (text: string) => unknown]> = {
  "a request": [SAMPLES.request, (text) => readRequest(Buffer.from(text))],
  "adb's device list": [SAMPLES.adbDevices, parseDeviceList],
  "adb's address": ["tcp:[::1]:5038", (text) => addressFromEnv({ ADB_SERVER_SOCKET: text })],
  "pm's packages": ["package:/data/app/a/base.apk\r\n", packageLines],
  pidof: ["123 456\r\n", parsePid],
  "the AVD list": ["INFO    | Storing crashdata\nPixel_8_API_34\n", parseAvdNames],
  getprop: ["[ro.product.model]: [Pixel 8]\r\n", parseProperties],
  "wm size": ["Physical size: 1080x2400\nOverride size: 720x1600\nPhysical density: 420\n", parseMetrics],
  "the display list": ['Display id 0: DisplayInfo{"Inner", state ON, uniqueId "local:4619"}', parseLitDisplay],
  "the app in front": [SAMPLES.windows, parseForeground],
  "the keyboard's window": [SAMPLES.windows, parseKeyboard],
  "an Android tree": [SAMPLES.hierarchy, parseHierarchy],
  "logcat's records": [logRecord({ message: "Hello" }).toString("latin1"), (text) => records([bytesOf(text)])],
  "an Android crash": [SAMPLES.crash, async (message) => gatherCrashes(await records([logRecord({ message })]))],
  "simctl's list": [
    SAMPLES.simulators,
    (text) => {
      const listing = parseListing(text);
      return [usableSimulators(listing.devices ?? {}, listing), creatableModels(listing)];
    },
  ],
  "simctl's apps": [
    '{ "a.b" = { ApplicationType = User; CFBundleName = "Caf\\U00e9"; Tags = (x, y); }; }',
    parseAppList,
  ],
  "launchctl's jobs": ["42\t0\tUIKitApplication:a.b[1f][rb-legacy]\n", parseRunningApps],
  "an iOS tree": [
    SAMPLES.accessibility,
    (text) => {
      const root = applicationOf(parseNodes(text));
      return root && toElement(root, boundsOf(root));
    },
  ],
  "a simulator's log": [
    '{"timestamp":"2025-03-01 14:30:00.123456+0100","eventMessage":"a","subsystem":"b"}',
    parseLogLine,
  ],
  "an iOS crash": [
    '{"timestamp":"2025-03-01 14:30:00.00 +0100"}\n{"procName":"a","exception":{"type":"b"}}',
    parseCrash,
  ],
  "an old iOS crash": ["Process: a [7]\nPath: /b/data/c\nDate/Time: 2025-03-01 14:30:00.123 +0100\n", parseCrash],
  "a stored float": ["0x1.8p-3f", (text) => checkValue("FLOAT", text, "android")],
  "a stored long": ["-9007199254740993", (text) => checkValue("LONG", text, "android")],
  "a stored set": ['["a", "b"]', (text) => checkValue("STRING_SET", text, "ios")],
  "an XML frame of usbmuxd": [build({ DeviceList: [{ DeviceID: 3 }] }), (text) => frame(Buffer.from(text))],
  "a binary frame of usbmuxd": [
    Buffer.from(buildBinary({ DeviceList: [{ DeviceID: 3, Name: "Phone" }] })).toString("latin1"),
    (text) => frame(bytesOf(text)),
  ],
  "Gradle's log": [SAMPLES.gradle, buildLog(GradleLog)],
  "xcodebuild's log": [SAMPLES.xcodebuild, buildLog(XcodeLog)],
  "a cursor": ["1718000000000/2", (text) => readPosition(encodeCursor("readLogs", text))],
  "a resource's URI": [
    "automobile:devices/a%20b/apps?type=user",
    (uri) => matchUri("automobile:devices/{id}/apps{?type}", uri),
  ],
  "a device's name": ["17max iOS 26.1", (name) => resolveName(name, PHONES)],
  "a virtual app's link": ["shop://item/7-a?from=x", (url) => matchLink("shop://item/{{id}}-{{size}}", url)],
  "a virtual app's text": ["Hello, {{ name }}!", (text) => fill(text, String)],
  "a user's JSON": [
    '{"a": [1, 2.5e3, "\\u00e9",], /* b */ "c": null}',
    (content) => readUserFile({ name: "a.json", content }),
  ],
  "a user's YAML": [
    "a: &x [1, {b: 'c'}]\nd: *x\ne: |\n  text\n",
    (content) => readUserFile({ name: "a.yaml", content }),
  ],
  "a plan": [SAMPLES.plan, async (planContent) => readPlan(await parsePlan({ planContent }), { planContent }, [])],
  "a GPX file": [
    '<gpx><trk><trkseg><trkpt lat="51.5" lon="-0.1"/></trkseg></trk></gpx>',
    (content) => readGpx({ name: "a.gpx", content }),
  ],
  "a workflow's condition": ['"$A" == "b c"', parseCondition],
  "a workflow's parameter": ["KEY:a=b", (word) => parseVariables([word])],
  "a step's output": ['{"a": {"b": [12345678901234567890]}}', (text) => extractOutputs({ ID: "$.a.b.0" }, text)],
  "a duration": ["1.5s", parseDuration],
  "a number": ["-1.5e3", parseNumber],
  "a count": ["12", parseCount],
  "a time": ["2025-03-01T14:30", parseTime],
  "a JSON argument": ['{"a": 1}', parseJsonObject],
  "a selector": ["id=sign_in", parseSelector],
  "the daemon's log": ['{"level":50,"time":1718000000000,"msg":"a","err":{"stack":"b\\nc"},"x":[1]}', formatLogLine],
  "the daemon's last words": ["handset daemon failed (already_running): Another runs.\n", readFailures],
};

it("leaves an unclosed placeholder as it is, however many spaces follow", () => {
  const unclosed = `{{${" ".repeat(100_000)}`;
  expect(unlessItHangs(() => fill(`{{ name }} ${unclosed}`, (name) => `<${name}>`))).toBe(`<name> ${unclosed}`);
  expect(matchLink("shop://items/{{ item }}", "shop://items/7")).toEqual({ item: "7" });
});

describe(`damaged text is read or refused by name, and hangs nothing (seed ${SEED})`, () => {
  it.each(Object.keys(PARSERS))(
    "%s",
    async (name) => {
      const [sample, parse] = PARSERS[name];
      expect(await parse(sample)).toBeTruthy();
      const property = fc.asyncProperty(damaged(sample), async (text) => {
        try {
          await unlessItHangs(() => parse(text));
        } catch (error) {
          if (!(error instanceof HandsetError || error instanceof InvalidArgumentError)) throw error;
        }
      });
      await fc.assert(property, RUNS);
    },
    TIMEOUT_MS,
  );
});

describe("what was written is read back", () => {
  const holds = (...parts) => fc.assert(fc.asyncProperty(...parts), RUNS);

  it("from a request cut anywhere after its id", () =>
    holds(anyText, fc.jsonValue(), fc.nat(), async (id, params, cut) => {
      const head = Buffer.from(`{"params":${JSON.stringify(params)},"id":${JSON.stringify(id)}`);
      expect(atOnce(skim(Buffer.concat([head, Buffer.from(',"method":"ide/ping"}').subarray(0, cut % 22)]))).id).toBe(
        id,
      );
    }));

  it("from a cursor, by its own list alone", () =>
    holds(anyText, async (position) => {
      expect(decodeCursor("apps", encodeCursor("apps", position))).toBe(position);
      expect(() => decodeCursor("files", encodeCursor("apps", position))).toThrow(HandsetError);
    }));

  it("from pages of any size, each item once", () =>
    holds(fc.uniqueArray(anyText), fc.integer({ min: 1, max: 5 }), async (keys, limit) => {
      const seen = [];
      let cursor;
      do {
        const page = pageOf("keys", keys, String, { limit, cursor });
        seen.push(...page.items);
        cursor = page.nextCursor;
      } while (cursor);
      expect(seen).toEqual(keys.toSorted());
    }));

  it("from a URI and from a link", () =>
    holds(anyText.filter(Boolean), anyText, async (id, type) => {
      const uri = `automobile:devices/${encodeURIComponent(id)}/apps?${new URLSearchParams({ type })}`;
      expect(matchUri("automobile:devices/{id}/apps{?type}", uri)).toEqual({ id, type });
      expect(matchLink("shop://item/{{id}}", `shop://item/${encodeURIComponent(id)}`)).toEqual({ id });
    }));

  it("from logcat's records, however the bytes are cut", () => {
    const text = anyText.filter((each) => !/\0|\n$/.test(each));
    const entries = fc.array(fc.record({ pid: fc.nat(), tag: text, message: text }, { noNullPrototype: true }));
    return holds(entries, fc.integer({ min: 1, max: 100 }), async (written, size) => {
      const bytes = Buffer.concat(written.map(logRecord));
      const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) =>
        bytes.subarray(at * size, (at + 1) * size),
      );
      expect(await records(chunks)).toMatchObject(written);
    });
  });

  it("from a frame for usbmuxd", () =>
    holds(fc.string({ minLength: 1 }), fc.nat(), async (Label, DeviceID) => {
      expect(await frame(await encodeMessage({ Label, DeviceID }))).toEqual({ Label, DeviceID });
    }));

  it("from a GPX track", () => {
    const degrees = (limit: number) => fc.double({ min: -limit, max: limit, noNaN: true }).map((each) => each + 0);
    const point = fc.record({ latitude: degrees(90), longitude: degrees(180) });
    return holds(fc.array(point, { minLength: 1 }), async (points) => {
      const track = points.map(({ latitude, longitude }) => `<trkpt lat="${latitude}" lon="${longitude}"/>`).join("");
      expect(await readGpx({ name: "a.gpx", content: `<gpx><trk><trkseg>${track}</trkseg></trk></gpx>` })).toEqual(
        points,
      );
    });
  });

  it("from a printed time", () =>
    holds(fc.integer({ min: 1e9, max: 4e12 }), async (time) => {
      // As text, since the hour in which summer time ends comes twice.
      expect(formatTime(parseTime(formatTime(time, "ms")), "ms")).toBe(formatTime(time, "ms"));
    }));

  it("from the command line's words", () =>
    holds(anyText, async (text) => {
      expect(parseSelector(`text=${text}`)).toEqual({ text });
      expect(parseVariables([`KEY=${text}`])).toEqual({ KEY: text });
    }));
});
