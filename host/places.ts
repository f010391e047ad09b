import { homedir } from "node:os";
import { join, resolve } from "node:path";

export interface Places {
  socket: string;
  pidFile: string;
  home: string;
  config: string;
  database: string;
  logs: string;
  artifacts: string;
  backups: string;
}

/** macOS holds a socket's path in 104 bytes, the last being the terminator. */
export const MAX_SOCKET_PATH_BYTES = 103;

/** What `ps` shows for a daemon on AutoMobile's socket, whose IDE plugin connects only to a process with its name. */
export const AUTOMOBILE_PROCESS_TITLE = "handset daemon (auto-mobile)";

export function currentUid(): number {
  return process.getuid?.() ?? 0;
}

function defaultHome(env: NodeJS.ProcessEnv): string {
  const userHome = env.HOME || homedir();
  if (process.platform === "darwin") return join(userHome, "Library/Application Support/handset");
  return join(env.XDG_STATE_HOME || join(userHome, ".local/state"), "handset");
}

/** Where the daemon and its clients meet, and where the daemon keeps things. */
export function findPlaces(env: NodeJS.ProcessEnv): Places {
  const socket = resolve(
    env.AUTOMOBILE_DAEMON_SOCKET_PATH ||
      env.AUTO_MOBILE_DAEMON_SOCKET_PATH ||
      `/tmp/auto-mobile-daemon-${currentUid()}.sock`,
  );
  const pidFile = resolve(
    env.AUTOMOBILE_DAEMON_PID_FILE_PATH ||
      env.AUTO_MOBILE_DAEMON_PID_FILE_PATH ||
      `${socket.replace(/\.sock$/, "")}.pid`,
  );
  const home = resolve(env.HANDSET_HOME || defaultHome(env));
  return {
    socket,
    pidFile,
    home,
    config: join(home, "config.json"),
    database: join(home, "state.db"),
    logs: join(home, "logs"),
    artifacts: join(home, "artifacts"),
    backups: join(home, "backups"),
  };
}
