import { HandsetError } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";
import { type Command, sh } from "../adb/command.js";
import { type DeviceLink, excerpt, type Input, type ShellResult } from "../adb/link.js";
import { asApp, requireAccess } from "../apps/run-as.js";

/** Exit codes of our own scripts. */
const REFUSED = { missing: 44, outside: 45, notFolder: 46, inTheWay: 47, special: 48 } as const;

const REFUSALS: Record<number, [HandsetError["code"], string]> = {
  [REFUSED.missing]: ["file_not_found", "it does not exist"],
  [REFUSED.outside]: ["invalid_params", "a link on the way leads out of the container"],
  [REFUSED.notFolder]: ["action_failed", "a file is where a folder is needed"],
  [REFUSED.inTheWay]: ["action_failed", "a folder is in the way"],
  [REFUSED.special]: ["invalid_file", "it is neither a file nor a folder"],
};

/** With its leading dot, no name is taken for an option. */
export function relative(path: string): string {
  if (!path.startsWith("/") && !path.split("/").includes("..")) return path ? `./${path}` : ".";
  throw new HandsetError("invalid_params", `"${path}" leads out of the app's container. Give a path inside it.`);
}

export const parentOf = (path: string) => path.replace(/\/[^/]*$/, "");

/** Steps of a script that runs in the container. Each ends the script unless it holds. */
export const demand = {
  /** As much of the path as exists is inside the container, once its links are followed. */
  inside(path: string): Command {
    const nearest = sh`p=${path}; while [ ! -e "$p" ] && [ ! -L "$p" ]; do p=\${p%/*}; done`;
    return sh`${nearest}; case "$(readlink -f "$p")/" in "$(pwd -P)"/*) ;; *) exit ${REFUSED.outside};; esac`;
  },
  exists: (path: string) => sh`[ -e ${path} ] || [ -L ${path} ] || exit ${REFUSED.missing}`,
  folder: (path: string) => sh`[ -d ${path} ] || exit ${REFUSED.notFolder}`,
  fileOrFolder: (path: string) => sh`[ -f ${path} ] || [ -d ${path} ] || exit ${REFUSED.special}`,
};

/** As rename(2). `mv` alone would put it inside a folder of that name, even through a link, and has -T only from Android 11. */
export function renamed(from: string, to: string): Command {
  const clear = sh`if [ -L ${to} ]; then rm -f ${to}; elif [ -d ${to} ]; then [ -d ${from} ] && rmdir ${to} || exit ${REFUSED.inTheWay}; elif [ -e ${to} ] && [ -d ${from} ]; then exit ${REFUSED.notFolder}; fi`;
  return sh`${demand.inside(parentOf(to))}; mkdir -p ${parentOf(to)} || exit; ${clear} && mv -f ${from} ${to}`;
}

/** Runs scripts as one app for one purpose, such as `list "files"`, which its errors name. */
export class Container {
  constructor(
    private readonly link: DeviceLink,
    private readonly appId: string,
    private readonly purpose: string,
  ) {}

  async run(script: Command, ctx: Context, input?: Input): Promise<string> {
    const result = await this.link.shell(asApp(this.appId, script), ctx, input);
    if (result.exitCode !== 0) throw this.#failure(result);
    return result.stdout;
  }

  stream(script: Command, ctx: Context): AsyncGenerator<Buffer> {
    return this.link.stream(asApp(this.appId, script), (result) => this.#failure(result), ctx);
  }

  #failure(result: ShellResult): HandsetError {
    requireAccess(this.appId, result);
    const [code, cause] = REFUSALS[result.exitCode] ?? ["action_failed", excerpt(result.stderr)];
    return new HandsetError(
      code,
      `Could not ${this.purpose} in the container of ${this.appId}: ${cause}. Check the path.`,
    );
  }
}
