import { randomUUID } from "node:crypto";
import type { Socket } from "node:net";
import { createSecureContext, TLSSocket } from "node:tls";
import { build, parse } from "plist";
import { certificate } from "./certificate.js";
import { onBodies, withLength } from "./frames.js";

export const LOCKDOWN_PORT = 62078;
export const SYSTEM_BUID = "5B1D0000-0000-4000-8000-000000000001";
const ESCROW_BAG = Buffer.from("escrow bag");

function secure(socket: Socket) {
  const { cert, key } = certificate();
  const secureContext = createSecureContext({ cert, key, ciphers: "DEFAULT:@SECLEVEL=0", minVersion: "TLSv1" });
  const secured = new TLSSocket(socket, { isServer: true, secureContext, requestCert: true });
  secured.on("error", () => socket.destroy()).on("end", () => socket.destroy());
  return secured.once("secure", () => secured.getPeerCertificate().raw || socket.destroy());
}

export type Lockdownd = ReturnType<typeof makeLockdownd>;

/** A phone's lockdownd: its values, pairing, sessions, and the services that a test adds. */
export function makeLockdownd() {
  const services = new Map<string, { tls: boolean; serve(socket: Socket): void }>();
  let lastPort = 49152;

  const lockdownd = {
    /** The ids of the hosts that it trusts. */
    hosts: new Set<string>(),
    /** What its owner does about the trust dialog. */
    owner: "waits" as "waits" | "trusts" | "denies",
    locked: false,
    /** How often a host has asked to pair, which raises the trust dialog. */
    pairRequests: 0,
    /** What only a session may read, by domain. The one without a name is "". */
    domains: { "": { TimeZoneOffsetFromUTC: 0, BuildVersion: "22C152", SerialNumber: "F0000000001" } } as Record<
      string,
      Record<string, unknown>
    >,

    /** `serve` gets each connection, inside TLS unless `tls` is false. */
    addService(name: string, serve: (socket: Socket) => void, { tls = true } = {}) {
      services.set(name, { tls, serve });
    },
    removeService: (name: string) => services.delete(name),

    /** Trusts a new host, and returns what makes that host's pair record. */
    trustHost() {
      const HostID = randomUUID().toUpperCase();
      lockdownd.hosts.add(HostID);
      return () => {
        const { cert, key } = certificate();
        const keys = { HostCertificate: cert, HostPrivateKey: key, RootCertificate: cert, RootPrivateKey: key };
        const record = { HostID, SystemBUID: SYSTEM_BUID, DeviceCertificate: cert, EscrowBag: ESCROW_BAG, ...keys };
        return Buffer.from(build(record));
      };
    },

    serve(plain: Socket, phone: { udid: string; values; ports }, transport: string, nextPort = () => ++lastPort) {
      let socket = plain;
      let inSession = false;
      const requests = {
        QueryType: () => ({ Type: "com.apple.mobile.lockdown" }),
        GetValue({ Domain = "", Key }) {
          if (Key === "DevicePublicKey") return { Value: certificate().publicKey };
          const open = Domain === "" && { UniqueDeviceID: phone.udid, ...phone.values };
          const values = { ...open, ...(inSession && lockdownd.domains[Domain]) };
          const Value = Key === undefined ? values : values[Key];
          return Value === undefined ? { Error: inSession ? "MissingValue" : "GetProhibited" } : { Value };
        },
        Pair({ PairRecord }) {
          lockdownd.pairRequests++;
          if (transport !== "USB") return { Error: "PairingProhibitedOverThisConnection" };
          if (lockdownd.locked) return { Error: "PasswordProtected" };
          if (lockdownd.owner === "waits") return { Error: "PairingDialogResponsePending" };
          if (lockdownd.owner === "denies") return { Error: "UserDeniedPairing" };
          lockdownd.hosts.add(PairRecord.HostID);
          return { EscrowBag: ESCROW_BAG };
        },
        StartSession({ HostID }) {
          inSession = lockdownd.hosts.has(HostID);
          return inSession ? { SessionID: randomUUID(), EnableSessionSSL: true } : { Error: "InvalidHostID" };
        },
        StopSession: () => ({}),
        StartService({ Service, EscrowBag }) {
          const service = services.get(Service);
          if (!inSession) return { Error: "SessionInactive" };
          if (!service) return { Error: "InvalidService" };
          if (lockdownd.locked && !EscrowBag) return { Error: "PasswordProtected" };
          const Port = nextPort();
          phone.ports[Port] = {
            serve(connection: Socket) {
              delete phone.ports[Port];
              service.serve(service.tls ? secure(connection) : connection);
            },
          };
          return { Service, Port, ...(service.tls && { EnableServiceSSL: true }) };
        },
      };
      const answer = (body: Buffer) => {
        const request = parse(body.toString());
        const reply = requests[request.Request]?.(request) ?? { Error: "InvalidRequest" };
        socket.write(withLength(build({ Request: request.Request, ...reply })));
        if (!reply.EnableSessionSSL) return;
        stopReading();
        socket = secure(plain);
        onBodies(socket, answer);
      };
      const stopReading = onBodies(socket, answer);
    },
  };
  return lockdownd;
}
