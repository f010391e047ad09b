import { createPrivateKey, X509Certificate } from "node:crypto";
import { resolve } from "node:path";
import type { FarmConfig } from "../../protocol/config/farm.js";
import { HandsetError, messageOf } from "../../protocol/errors.js";
import { readUserText } from "./text.js";

const MAX_BYTES = 1024 * 1024;
const SEED = /^SU[A-Z2-7]{56}$/m;
const JWT = /^eyJ[\w-]+\.[\w-]+\.[\w-]+$/m;

/** What a member's key files hold. A .creds file gives a seed and a JWT. */
export interface FarmKeys {
  seed?: string;
  jwt?: string;
  tls: { ca?: string; cert?: string; key?: string };
}

const notA = (path: string, what: string) => new HandsetError("invalid_file", `${path} does not hold ${what}.`);

/** Without the blank lines and the spaces around lines that pasting leaves. */
async function readLines(path: string): Promise<string> {
  const { text } = await readUserText(path, { maxBytes: MAX_BYTES });
  const lines = text.split("\n").map((line) => line.trim());
  return `${lines.filter(Boolean).join("\n")}\n`;
}

export async function readCertificates(path: string): Promise<string> {
  const pem = await readLines(path);
  try {
    new X509Certificate(pem);
  } catch {
    throw notA(path, "a certificate in PEM form, which begins with -----BEGIN CERTIFICATE-----");
  }
  return pem;
}

export async function readKeyOf(certificate: string, path: string): Promise<string> {
  const pem = await readLines(path);
  let fits: boolean;
  try {
    fits = new X509Certificate(certificate).checkPrivateKey(createPrivateKey({ key: pem, passphrase: "" }));
  } catch {
    throw notA(path, "a private key in PEM form, without a passphrase");
  }
  if (!fits) throw notA(path, "the key of that certificate");
  return pem;
}

async function readSeed(path: string): Promise<{ seed: string; jwt?: undefined }> {
  const lines = await readLines(path);
  if (JWT.test(lines)) throw notA(path, "a bare nkey: it is a .creds file, which farm.creds takes");
  const [seed] = SEED.exec(lines) ?? [];
  if (!seed) throw notA(path, "a user's nkey seed, which is one line of 58 characters that begins with SU");
  return { seed };
}

async function readCreds(path: string): Promise<{ seed: string; jwt: string }> {
  const lines = await readLines(path);
  const [[seed] = [], [jwt] = []] = [SEED.exec(lines) ?? [], JWT.exec(lines) ?? []];
  if (!seed || !jwt) throw notA(path, "a user's JWT and nkey seed, as a .creds file from nsc does");
  return { seed, jwt };
}

/** Reads the files that a farm's config names, however they were saved. No message quotes them. */
export async function readFarmKeys({ nkey, creds, tls }: FarmConfig, home: string): Promise<FarmKeys> {
  const read = async <T>(key: string, path: string | undefined, reader: (path: string) => Promise<T>) =>
    path === undefined
      ? undefined
      : reader(resolve(home, path)).catch((error: unknown) => {
          const cure = `Copy the file again, or mend farm.${key} in config.json.`;
          throw new HandsetError("invalid_file", `${messageOf(error)} ${cure}`);
        });
  const identity = (await read("nkey", nkey, readSeed)) ?? (await read("creds", creds, readCreds));
  const ca = await read("tls.ca", tls?.ca, readCertificates);
  const cert = await read("tls.cert", tls?.cert, readCertificates);
  const key = await read("tls.key", tls?.key, (path) => readKeyOf(cert ?? "", path));
  return { ...identity, tls: { ca, cert, key } };
}
