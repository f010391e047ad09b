// Answers each NATS message, with its bytes if they are few. It ends with its connection.
import { readFileSync } from "node:fs";
import { connect, nkeyAuthenticator } from "@nats-io/transport-node";

const [servers, nkey, asked, answered] = process.argv.slice(2);
const connection = await connect({ servers, authenticator: nkeyAuthenticator(readFileSync(nkey)), reconnect: false });
connection.subscribe(asked, {
  callback: (_error, { data }) => connection.publish(answered, data.length < 1024 ? data : undefined),
});
await connection.flush();
process.stdout.write("listening\n");
