import { quoteWord } from "../../../host/processes/quote.js";
import { installJava, sdkFolder, sdkManager } from "../../../host/toolchains/android-sdk.js";

type Cure = (found: RegExpExecArray, env: NodeJS.ProcessEnv) => string;

const useJava = (version?: string) =>
  `Install it with \`${installJava(version ? Number(version) : undefined)}\`, and set JAVA_HOME to it.`;

/** A class file's major version is Java's own plus this. */
const CLASS_VERSION_OFFSET = 44;

/** What Gradle, its wrapper and Android's plugin say of a program that is missing or unfit. The first that fits counts. */
const CURES: [RegExp, Cure][] = [
  [/no 'java' command could be found|Unable to locate a Java Runtime/, () => `Gradle needs Java. ${useJava()}`],
  [
    /JAVA_HOME is set to an invalid directory/,
    () => `JAVA_HOME names no Java. Correct it. If there is none, run \`${installJava()}\`.`,
  ],
  [
    /(?:plugin requires Java|Gradle requires JVM) (\d+)|Cannot find a Java installation.*languageVersion=(\d+)/,
    ([, least, exact]) => `The build needs Java ${least ?? exact}. ${useJava(least ?? exact)}`,
  ],
  [
    /Unsupported class file major version (\d+)/,
    ([, major]) =>
      `Java ${Number(major) - CLASS_VERSION_OFFSET} is too new for this Gradle. Upgrade Gradle, or use Java 17. ${useJava()}`,
  ],
  [
    /SDK location not found/,
    (_, env) =>
      `Gradle needs the Android SDK. Run \`export ANDROID_HOME=${quoteWord(sdkFolder(env))}\`. If it is not installed there, run \`${sdkManager(env, "platform-tools")}\`.`,
  ],
  [
    /licences have not been accepted|not accepted the license agreements/,
    (_, env) => `Accept the Android SDK's licences with \`${sdkManager(env, "--licenses")}\`.`,
  ],
  [
    /Could not find or load main class org\.gradle\.wrapper|Unable to access jarfile .*gradle-wrapper\.jar/,
    () => "The project lacks gradle-wrapper.jar. Run `gradle wrapper` in its folder.",
  ],
];

/** The cure for a failed build, when what it said blames Java, Gradle or the SDK and not the project's code. */
export function gradleCure(lines: readonly string[], env: NodeJS.ProcessEnv): string | undefined {
  const text = lines.join("\n");
  for (const [words, cure] of CURES) {
    const found = words.exec(text);
    if (found) return cure(found, env);
  }
  return undefined;
}
