import { generateKeyPairSync, sign } from "node:crypto";

function der(tag: number, ...parts: Buffer[]) {
  const body = Buffer.concat(parts);
  const { length } = body;
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return Buffer.concat([Buffer.from([tag, ...size]), body]);
}
const sequence = (...parts: Buffer[]) => der(0x30, ...parts);
const SHA1_WITH_RSA = sequence(Buffer.from("06092a864886f70d0101050500", "hex"));

function make() {
  const { publicKey, privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  const validity = sequence(der(0x17, Buffer.from("200101000000Z")), der(0x17, Buffer.from("491231000000Z")));
  const spki = publicKey.export({ type: "spki", format: "der" });
  const signed = sequence(der(2, Buffer.from([0])), SHA1_WITH_RSA, sequence(), validity, sequence(), spki);
  const whole = sequence(signed, SHA1_WITH_RSA, der(3, Buffer.from([0]), sign("sha1", signed, privateKey)));
  const lines = whole.toString("base64").replace(/.{1,64}/g, "$&\n");
  return {
    cert: Buffer.from(`-----BEGIN CERTIFICATE-----\n${lines}-----END CERTIFICATE-----\n`),
    key: Buffer.from(privateKey.export({ type: "pkcs1", format: "pem" })),
    publicKey: Buffer.from(publicKey.export({ type: "pkcs1", format: "pem" })),
  };
}

let made: ReturnType<typeof make> | undefined;

/** Like those of a pair record: no names, serial number 0, SHA-1. One serves for every host and phone. */
export function certificate() {
  made ??= make();
  return made;
}
