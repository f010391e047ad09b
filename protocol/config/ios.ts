import { z } from "zod";

/** As idb reads it: a colon makes it host and port, and anything else is a socket's path. */
export function isTcpAddress(address: string): boolean {
  return !address.startsWith("/") && address.includes(":");
}

export const companionAddress = z.string().refine((address) => {
  if (!isTcpAddress(address)) return address.startsWith("/");
  const port = Number(/^(?:[\w.-]+|\[[\da-fA-F:.]+\]):(\d+)$/.exec(address)?.[1]);
  return port >= 1 && port <= 65535;
}, "must be host:port, such as 127.0.0.1:10882, or the absolute path of a socket");

const shortName = z.string().regex(/^[\w.-]{1,40}$/, "must be 1 to 40 letters, digits, dots, dashes or underscores");

const remoteCompanion = z
  .strictObject({
    name: shortName.describe("Its device's id is the UDID, an @ and this name"),
    address: companionAddress.describe("host:port, or the absolute path of a socket"),
    tls: z
      .union([
        z.boolean(),
        z.strictObject({
          caFile: z
            .string()
            .min(1)
            .optional()
            .describe("A PEM file with the certificate to trust, relative to the home"),
          serverName: z.string().min(1).optional().describe("The name in the certificate, if not the address's"),
        }),
      ])
      .default(false)
      .describe(
        "For a companion started with --tls-cert-path. True trusts Node's own authorities. An object takes caFile, a PEM file to trust, relative to the home, and serverName, the name in the certificate",
      ),
  })
  .refine(({ address, tls }) => !tls || isTcpAddress(address), {
    path: ["tls"],
    error: "idb_companion offers TLS on a TCP port only, not on a socket",
  });
export type RemoteCompanionConfig = z.infer<typeof remoteCompanion>;

function isPlainHttpUrl(text: string): boolean {
  if (!/^https?:\/\/[^\s?#]+$/i.test(text) || !URL.canParse(text)) return false;
  const { username, password } = new URL(text);
  return !username && !password;
}

const namedRunner = z.strictObject({
  name: shortName.describe("Its device's id and name"),
  url: z
    .string()
    .refine(isPlainHttpUrl, "must be an http or https URL with no password or query, such as http://127.0.0.1:8100")
    .describe("Where it serves /status. Its device is offline while that does not answer"),
  mjpegPort: z.number().int().min(1).max(65535).default(9100).describe("The port of its live screen, on the same host"),
});
export type NamedRunnerConfig = z.infer<typeof namedRunner>;

const routesOf = (url: string) => (URL.canParse(url) ? new URL(url).href.replace(/\/+$/, "") : url);

const webDriverAgent = z.strictObject({
  team: z
    .string()
    .regex(/^[A-Z\d]{10}$/, "must be a team id of 10 capitals and digits, such as A1B2C3D4E5")
    .optional()
    .describe("The Apple development team that signs it. Without one, an iPhone's screen cannot be read or touched"),
  bundleId: z
    .string()
    .regex(/^[A-Za-z\d-]+(\.[A-Za-z\d-]+)+$/, "must be a bundle id, such as com.example.wda")
    .optional()
    .describe("Its bundle id on a phone, if not dev.handset.wda and the team"),
  simulators: z
    .enum(["auto", "always", "never"])
    .default("auto")
    .describe(
      "When it reads and touches simulators; auto is when idb_companion is missing, does not load or is too old for Xcode",
    ),
  openToNetwork: z
    .boolean()
    .default(false)
    .describe("On a phone on USB it takes commands on every interface, and not only on loopback"),
  idleSeconds: z
    .number()
    .min(0)
    .max(86_400)
    .default(120)
    .describe("How long it runs on after a device's holder has left"),
});

export const iosConfig = z.strictObject({
  enabled: z
    .boolean()
    .default(true)
    .describe("False leaves simulators and phones alone, even when their tools are found"),
  refreshSeconds: z
    .number()
    .min(0.1)
    .max(3600)
    .default(5)
    .describe("How often simulators, companions and phones are listed. A phone's arrival is seen at once"),
  companions: z
    .array(remoteCompanion)
    .refine((all) => new Set(all.map(({ name }) => name)).size === all.length, "two companions have the same name")
    .refine((all) => new Set(all.map(({ address }) => address)).size === all.length, "an address is listed twice")
    .default([])
    .describe("idb_companion processes that someone else runs, here or on other hosts; each serves one device"),
  webDriverAgent: webDriverAgent.prefault({}).describe("The WebDriverAgent that handset builds and runs"),
  webDriverAgents: z
    .array(namedRunner)
    .refine((all) => new Set(all.map(({ name }) => name)).size === all.length, "two runners have the same name")
    .refine((all) => new Set(all.map(({ url }) => routesOf(url))).size === all.length, "a URL is listed twice")
    .default([])
    .describe("WebDriverAgent runners that you start, here or on other hosts; each is one device"),
});
