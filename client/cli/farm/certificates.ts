import { generateKeyPair, randomBytes, X509Certificate } from "node:crypto";
import { isIP } from "node:net";
import { promisify } from "node:util";
import { readCertificates, readKeyOf } from "../../../host/user-files/farm-keys.js";
import { HandsetError } from "../../../protocol/errors.js";

const DAY_MS = 86_400_000;
const LIFE_MS = 3650 * DAY_MS;
/** The kinds of a subject's other names, in RFC 5280. */
const [DNS_NAME, IP_ADDRESS] = [2, 7];

/** In PEM form. Without `ca`, the system's own list vouches for it. */
export interface Certified {
  cert: string;
  key: string;
  ca?: string;
}

async function makeKey() {
  return promisify(generateKeyPair)("rsa", {
    modulusLength: 2048,
    publicKeyEncoding: { type: "spki", format: "pem" },
    privateKeyEncoding: { type: "pkcs8", format: "pem" },
  });
}

/** A private authority, and its certificate for the hosts, with which servers also know each other. */
export async function makeCertificates(hosts: readonly string[]): Promise<Required<Certified> & { caKey: string }> {
  const [{ default: forge }, authority, server] = await Promise.all([import("node-forge"), makeKey(), makeKey()]);
  // With a name of its own, another farm's authority is told from a bad signature.
  const issuer = `handset farm ${randomBytes(4).toString("hex")}`;
  const keyIdentifier = forge.pki.getPublicKeyFingerprint(forge.pki.publicKeyFromPem(authority.publicKey)).getBytes();
  const sign = (name: string, publicKey: string, extensions: object[]) => {
    const certificate = forge.pki.createCertificate();
    certificate.publicKey = forge.pki.publicKeyFromPem(publicKey);
    // Go refuses a negative number, which a high first bit would make.
    certificate.serialNumber = `01${randomBytes(15).toString("hex")}`;
    // A member's clock may be behind.
    certificate.validity.notBefore = new Date(Date.now() - DAY_MS);
    certificate.validity.notAfter = new Date(Date.now() + LIFE_MS);
    certificate.setSubject([{ name: "commonName", value: name }]);
    certificate.setIssuer([{ name: "commonName", value: issuer }]);
    certificate.setExtensions([
      ...extensions,
      { name: "subjectKeyIdentifier" },
      { name: "authorityKeyIdentifier", keyIdentifier },
    ]);
    certificate.sign(forge.pki.privateKeyFromPem(authority.privateKey), forge.md.sha256.create());
    return forge.pki.certificateToPem(certificate).replaceAll("\r", "");
  };
  const altNames = hosts.map((host) => (isIP(host) ? { type: IP_ADDRESS, ip: host } : { type: DNS_NAME, value: host }));
  return {
    ca: sign(issuer, authority.publicKey, [
      { name: "basicConstraints", cA: true, critical: true },
      { name: "keyUsage", keyCertSign: true, critical: true },
    ]),
    caKey: authority.privateKey,
    cert: sign("handset farm server", server.publicKey, [
      { name: "basicConstraints", cA: false, critical: true },
      { name: "keyUsage", digitalSignature: true, keyEncipherment: true, critical: true },
      { name: "extKeyUsage", serverAuth: true, clientAuth: true },
      { name: "subjectAltName", altNames },
    ]),
    key: server.privateKey,
  };
}

/** The user's own certificate, if members would accept it for these hosts. */
export async function readOwnCertificate(paths: Certified, hosts: readonly string[]): Promise<Certified> {
  const cert = await readCertificates(paths.cert);
  const key = await readKeyOf(cert, paths.key);
  const leaf = new X509Certificate(cert);
  const refuse = (why: string) => new HandsetError("invalid_file", `${paths.cert} ${why}`);
  const stranger = hosts.find((host) => !(isIP(host) ? leaf.checkIP(host) : leaf.checkHost(host)));
  if (stranger) throw refuse(`is for ${leaf.subjectAltName ?? leaf.subject}, not ${stranger}. Name one in --server.`);
  if (Date.parse(leaf.validTo) < Date.now()) throw refuse(`expired on ${leaf.validTo}. Renew it.`);
  if (paths.ca === undefined) return { cert, key, ca: leaf.verify(leaf.publicKey) ? cert : undefined };
  const ca = await readCertificates(paths.ca);
  const each = (pem: string) => pem.split(/(?<=-----END CERTIFICATE-----)\n/).filter((part) => part.includes("BEGIN"));
  const isSignedByCa = (link: string) =>
    each(ca).some((signer) => new X509Certificate(link).verify(new X509Certificate(signer).publicKey));
  if (!each(cert).some(isSignedByCa))
    throw refuse(`was not signed by ${paths.ca}. Check --ca, and the chain in --cert.`);
  return { cert, key, ca };
}
