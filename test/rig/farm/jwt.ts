import { nkeys } from "@nats-io/transport-node";
import { permissionsOf } from "../../../protocol/farm-subjects.js";

const UNLIMITED = { subs: -1, data: -1, payload: -1 };
const encode = (value) => Buffer.from(JSON.stringify(value)).toString("base64url");

function sign(issuer, subject, nats: object, more = {}) {
  const iat = Math.floor(Date.now() / 1000) - 60;
  const claims = {
    iat,
    iss: issuer.getPublicKey(),
    sub: subject.getPublicKey(),
    nats: { ...nats, version: 2 },
    ...more,
  };
  const body = `${encode({ typ: "JWT", alg: "ed25519-nkey" })}.${encode(claims)}`;
  return `${body}.${Buffer.from(issuer.sign(Buffer.from(body))).toString("base64url")}`;
}

/** An operator with one account, as nsc would make them: the lines of a server's config, and members' .creds files. */
export function makeOperator() {
  const [operator, account] = [nkeys.createOperator(), nkeys.createAccount()];
  const accountJwt = sign(operator, account, { type: "account", limits: { ...UNLIMITED, conn: -1 } });
  return {
    serverConfig: [
      `operator: "${sign(operator, operator, { type: "operator" })}"`,
      "resolver: MEMORY",
      `resolver_preload: { ${account.getPublicKey()}: "${accountJwt}" }`,
    ].join("\n"),
    credsOf(roles: { worker?: string; user?: string }, claims = {}) {
      const user = nkeys.createUser();
      const { publish, subscribe } = permissionsOf(roles);
      const nats = { type: "user", pub: { allow: publish }, sub: { allow: subscribe }, ...UNLIMITED };
      const block = (name, text) => `-----BEGIN ${name}-----\n${text}\n------END ${name}------\n`;
      const seed = Buffer.from(user.getSeed()).toString();
      return `${block("NATS USER JWT", sign(account, user, nats, claims))}\n${block("USER NKEY SEED", seed)}`;
    },
  };
}
