import { chmodSync, mkdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { appTarget, fixture, makeBuildRig } from "../../rig/build/index.js";
import { startDaemon } from "../../rig/daemon.js";

const rig = makeBuildRig();
let daemon;
const build = (path, args = {}) => daemon.tool("buildApp", { path, ...args });
const handset = ({ folder }, ...args) => daemon.cli(args, { cwd: folder });

beforeAll(async () => {
  daemon = await startDaemon({ virtual: 2, env: { PATH: rig.pathWith() } });
});
afterAll(async () => {
  await daemon?.stop();
  rig.remove();
});

describe("finding the project", () => {
  const found = async (path, args = {}) => (await build(path, { dryRun: true, ...args })).project;

  it("walks up, and takes a workspace before a project before a package", async () => {
    const { folder, write } = rig.xcode();
    const deep = write("Shop/Views/Cart.swift");
    write("Package.swift");
    write("Shop.xcworkspace/contents.xcworkspacedata");
    expect(await found(deep)).toEqual({ kind: "workspace", path: join(folder, "Shop.xcworkspace"), scheme: "Shop" });
    rmSync(join(folder, "Shop.xcworkspace"), { recursive: true });
    expect(await found(join(folder, "Shop.xcodeproj/project.xcworkspace"))).toMatchObject({ kind: "project" });
    rmSync(join(folder, "Shop.xcodeproj"), { recursive: true });
    expect(await found(deep)).toMatchObject({ kind: "package" });
    await expect(daemon.tool("buildAndLaunch", { path: deep })).rejects.toThrow("builds no app");
  });

  it("refuses to guess among schemes or projects, and names them", async () => {
    const project = rig.xcode({ schemes: ["Shop", "Shop Beta"] });
    const { exitCode, stderr } = await handset(project, "build");
    expect([exitCode, stderr]).toEqual([2, expect.stringContaining("Shop, Shop Beta. Choose one with --scheme")]);
    project.write("Other.xcodeproj/project.pbxproj");
    await expect(build(project.folder)).rejects.toThrow("Other.xcodeproj, Shop.xcodeproj");
    expect(project.builds()).toEqual([]);
    expect((await handset(project, "build", "--project", "Shop.xcodeproj", "--scheme", "Shop Beta")).exitCode).toBe(0);
  });

  it("lets the platform, the device or the config choose between ios/ and android/", async () => {
    const folder = rig.newFolder();
    rig.xcode({}, join(folder, "ios"));
    const { write } = rig.gradle({}, join(folder, "android"));
    await expect(found(folder)).rejects.toThrow("Choose with --platform");
    expect(await found(folder, { platform: "ios" })).toMatchObject({ kind: "project" });
    expect(await found(folder, { deviceId: "virtual-1" })).toMatchObject({ kind: "gradle" });
    expect((await build(folder, { platform: "ios", dryRun: true })).sources.root).toBe(folder);
    write("../.handset/config.json", '{"platform": "android"}');
    expect(await found(folder)).toMatchObject({ kind: "gradle" });
  });

  it("says what it looked for", async () => {
    const folder = rig.newFolder();
    mkdirSync(folder);
    expect(await build(folder)).toMatchObject({
      code: "file_not_found",
      error: expect.stringContaining("settings.gradle"),
    });
  });

  it("takes defaults from .handset/config.json, which flags override", async () => {
    const project = rig.xcode({ schemes: ["Shop", "Beta"] });
    project.write("Other.xcodeproj/project.pbxproj");
    const xcode = {
      project: "Shop.xcodeproj",
      scheme: "Beta",
      configuration: "Staging",
      derivedDataPath: "out",
      settings: { A: "b c" },
    };
    project.configure({ xcode, env: { STAGE: "test" } });
    await daemon.cli(["build", "--configuration", "Release"], {
      cwd: project.folder,
      env: { JAVA_HOME: "/jdk", TOKEN: "x" },
    });
    const [{ args, env }] = project.builds();
    expect(args).toEqual([
      ...["-project", join(project.folder, "Shop.xcodeproj"), "-scheme", "Beta", "-configuration", "Release"],
      ...[
        "-destination",
        "generic/platform=iOS Simulator",
        "-derivedDataPath",
        join(project.folder, "out"),
        "A=b c",
        "build",
      ],
    ]);
    expect([env.STAGE, env.JAVA_HOME, env.TOKEN]).toEqual(["test", "/jdk", undefined]);
  });

  it.each([
    ['{"xcode": {"schem": "Shop"}}', /config.json:1:12: .*Did you mean "scheme"/],
    ['{"xcode": {"project": "Gone.xcodeproj"}}', /xcode.project: there is no such project/],
    ['{"xcode": {"scheme": "-exportArchive"}}', /must not begin with a dash/],
    ['{"xcode": {"settings": {"-xcconfig": "x"}}}', /must be a name/],
  ])("points at the mistake in %s", async (config, why) => {
    const project = rig.xcode();
    project.write(".handset/config.json", config);
    await expect(build(project.folder)).rejects.toMatchObject({
      code: "invalid_file",
      message: expect.stringMatching(why),
    });
  });

  it.each([
    { scheme: "-quiet" },
    { configuration: "a\nb" },
    { module: "--init-script" },
    { variant: "debug --scan" },
    { toolchainEnv: { LD_PRELOAD: "x" } },
    { module: "app" },
  ])("refuses %j before anything is built", async (args) => {
    const project = rig.xcode();
    await expect(build(project.folder, args)).rejects.toMatchObject({ code: "invalid_params" });
    expect(project.calls()).toEqual([]);
  });

  it("prints commands that a shell runs as the daemon would, and builds nothing", async () => {
    const scheme = `It's "$(x)"; y`;
    const project = rig.xcode({ schemes: [scheme] });
    const { stdout } = await handset(project, "build", "--print", "--clean");
    expect(project.builds()).toEqual([]);
    await execa("sh", ["-c", stdout]);
    await handset(project, "build", "--clean");
    const [byHand, byDaemon] = project.builds();
    expect(byHand.args).toEqual(byDaemon.args);
    expect(byDaemon.args).toEqual(expect.arrayContaining([scheme, "clean"]));
  });
});

describe("an Xcode build", () => {
  it("gives each error and warning once, with its place, and keeps the whole log", async () => {
    const { folder } = rig.xcode({ stdout: fixture("xcode-errors.txt"), exit: 65 });
    const result = await build(folder);
    expect(result).toMatchObject({ success: false, code: "build_failed", errorCount: 7, warningCount: 3 });
    const cart = join(folder, "Shop/Cart.swift");
    expect(result.diagnostics).toEqual([
      { severity: "warning", message: expect.stringContaining("Widgets isn't code signed") },
      { file: cart, line: 8, column: 13, severity: "warning", message: expect.stringContaining("never mutated") },
      { severity: "warning", message: "ignoring duplicate libraries: '-lz'" },
      { file: cart, line: 12, column: 16, severity: "error", message: "cannot find 'prize' in scope" },
      {
        file: join(folder, "Shop/Légacy.h"),
        line: 3,
        column: 9,
        severity: "error",
        message: "'Gone.h' file not found",
      },
      { file: join(folder, "Shop.xcodeproj"), severity: "error", message: expect.stringContaining("development team") },
      { severity: "error", message: "no such file or directory: 'Old.swift'" },
      {
        severity: "error",
        message: 'Undefined symbols for architecture arm64:\n"_pay", referenced from:\n_main in Cart.o',
      },
      { severity: "error", message: "ld: symbol(s) not found for architecture arm64" },
      { severity: "error", message: expect.stringContaining("linker command failed") },
    ]);
    expect(readFileSync(result.logPath, "utf8")).toBe(fixture("xcode-errors.txt").replaceAll("$ROOT", folder));
    expect(result.logPath).toContain(join(daemon.home, "artifacts"));
  });

  it("prints them as editors read them, and the build's own output with --verbose", async () => {
    const project = rig.xcode({ stdout: fixture("xcode-errors.txt"), exit: 65 });
    const { exitCode, stdout, stderr } = await handset(project, "build", "--verbose");
    expect(exitCode).toBe(1);
    expect(stdout.split("\n")).toContain(
      `${project.folder}/Shop/Cart.swift:12:16: error: cannot find 'prize' in scope`,
    );
    expect(stderr).toMatch(/\*\* BUILD FAILED \*\*.*The build failed with 7 errors/s);
  });

  it("keeps its errors under a flood of warnings and a huge line", async () => {
    const flood = Array.from({ length: 5000 }, (_, at) => `/a.swift:${at + 1}:1: warning: old`).join("\n");
    const stdout = `${flood}\n${"x".repeat(3e6)}\n\u001b[1m/b.swift:2:3: \u001b[31merror: \u001b[0mlast`;
    const { diagnostics, warningCount } = await build(rig.xcode({ stdout, exit: 65 }).folder);
    expect([warningCount, diagnostics.length]).toEqual([5000, 101]);
    expect(diagnostics.at(-1)).toEqual({ file: "/b.swift", line: 2, column: 3, severity: "error", message: "last" });
  });

  it("names a script phase that failed, with its last lines, unless the script gave errors of its own", async () => {
    const phase = (name, ...output) => [
      `PhaseScriptExecution ${name} /Build/Script-7.sh (in target 'Till' from project 'Shop')`,
      "    cd /shop",
      "    export SDK\\=iphoneos",
      "    /bin/sh -c /Build/Script-7.sh",
      ...output,
      "Command PhaseScriptExecution failed with a nonzero exit code",
    ];
    const chatter = Array.from({ length: 30 }, (_, at) => `copied ${at}`);
    const stdout = [
      ...phase("[CP]\\ Copy\\ fonts", ...chatter, "cp: Fonts: No such file or directory"),
      ...phase("Lint", "/shop/A.swift:1:1: error: Line too long"),
      ...phase("Stamp"),
    ].join("\n");
    const { diagnostics, error } = await build(rig.xcode({ stdout, exit: 65 }).folder);
    expect(diagnostics.map(({ message }) => message.split("\n"))).toEqual([
      [
        'The script phase "[CP] Copy fonts" of Till failed:',
        ...chatter.slice(-7),
        "cp: Fonts: No such file or directory",
      ],
      ["Line too long"],
      ['The script phase "Stamp" of Till failed, and printed nothing.'],
    ]);
    expect(error).toContain("[CP] Copy fonts");
  });

  it("gives the command that installs a missing runtime", async () => {
    const stderr = [
      "xcodebuild: error: Unable to find a destination matching the provided destination specifier:",
      '\tIneligible destinations for the "Shop" scheme:',
      "\t\t{ platform:iOS, name:Any iOS Device, error:iOS 26.4 is not installed. }",
    ].join("\n");
    const { error } = await build(rig.xcode({ stderr, exit: 70 }).folder);
    expect(error).toContain("`xcodebuild -downloadPlatform iOS`");
  });

  it("quotes the last lines of a failure that has no diagnostic", async () => {
    const { error } = await build(
      rig.xcode({ stdout: "", stderr: "You have not agreed to the license\n", exit: 69 }).folder,
    );
    expect(error).toContain("exited with status 69. It last wrote: You have not agreed to the license");
  });

  it("finds the app among the scheme's other products", async () => {
    const targets = {
      Watch: appTarget("Watch", { PLATFORM_NAME: "watchsimulator" }),
      Clip: appTarget("Clip", { PRODUCT_TYPE: "com.apple.product-type.application.on-demand-install-capable" }),
      Kit: appTarget("Kit", { FULL_PRODUCT_NAME: "Kit.framework" }),
      Shop: appTarget("Shop"),
    };
    const project = rig.xcode({ targets });
    for (const name of ["Watch", "Clip"]) project.app(name);
    expect((await build(project.folder)).product.path).toBe(
      join(project.folder, "DerivedData/Debug-iphonesimulator/Shop.app"),
    );
  });

  it.each(["buildAndLaunch", "testApp"])("is refused for %s on a virtual device, before it starts", async (tool) => {
    const project = rig.xcode();
    await expect(daemon.tool(tool, { path: project.folder })).rejects.toMatchObject({ code: "unsupported" });
    expect(project.builds()).toEqual([]);
  });
});

describe("a Gradle build", () => {
  it("reads kotlinc, KSP, javac, the manifest merger and AAPT", async () => {
    const { diagnostics } = await build(rig.gradle({ stderr: fixture("gradle-errors.txt"), exit: 1 }).folder);
    const main = "/shop/app/src/main";
    expect(
      diagnostics.map(({ file, line, column, severity, message }) => [file, line, column, severity, message]),
    ).toEqual([
      [`${main}/java/shop/Old.kt`, 7, 9, "warning", "Variable 'x' is never used"],
      ["/shop/my shop/app/src/main/java/shop/Cart.kt", 12, 16, "error", "Unresolved reference 'prize'."],
      [`${main}/java/shop/Dao.kt`, 20, undefined, "error", "no such table: carts"],
      [
        `${main}/java/shop/Till.java`,
        3,
        undefined,
        "error",
        "cannot find symbol\nsymbol:   variable prize\nlocation: class Till",
      ],
      [`${main}/AndroidManifest.xml`, 14, 9, "error", expect.stringMatching(/^android:exported needs/)],
      [`${main}/res/layout/cart.xml`, 7, 5, "error", "resource color/gone not found."],
    ]);
  });

  it("keeps the lines that a KSP processor adds, without its stack or KSP's summary", async () => {
    const { diagnostics } = await build(rig.gradle({ stderr: fixture("gradle-ksp.txt"), exit: 1 }).folder);
    expect(diagnostics).toEqual([
      {
        file: "/shop/app/src/main/java/shop/Store.kt",
        line: 20,
        severity: "error",
        message: "Store must not be abstract",
      },
      {
        severity: "error",
        message: expect.stringMatching(/^\[Dagger\/MissingBinding\] .*\nshop.Till is injected at\n.*Cart\(till\)$/),
      },
      { severity: "error", message: expect.stringMatching(/resolved.\nDependency trace:\n=> element .*\nIf type .*$/) },
      { severity: "error", message: "java.lang.IllegalStateException: Check failed." },
    ]);
  });

  it("gives Gradle's own account when no compiler spoke", async () => {
    const { folder } = rig.gradle({ stderr: fixture("gradle-script.txt"), exit: 1 });
    expect((await build(folder)).diagnostics).toEqual([
      {
        file: join(folder, "app/build.gradle"),
        line: 4,
        severity: "error",
        message: expect.stringMatching(/project ':app'.\n> Could not find method/),
      },
    ]);
  });

  it("takes the APK that this run packaged, not another variant's or module's", async () => {
    const project = rig.gradle({ stdout: "> Task :apps:shop:packageFreeDebug UP-TO-DATE\n" });
    for (const [module, variant] of [
      ["apps/shop", "free/debug"],
      ["apps/shop", "paid/debug"],
      ["apps/till", "free/debug"],
    ]) {
      project.apk(module, variant);
    }
    const { product } = await build(project.folder, { module: "apps:shop", variant: "freeDebug", clean: true });
    expect(project.builds()[0].args.slice(-2)).toEqual([":apps:shop:clean", ":apps:shop:assembleFreeDebug"]);
    expect(product.path).toBe(join(project.folder, "apps/shop/build/outputs/apk/free/debug/app.apk"));
  });

  it("says how to mend a wrapper that cannot be run", async () => {
    const { folder } = rig.gradle();
    chmodSync(join(folder, "gradlew"), 0o644);
    await expect(build(folder)).rejects.toThrow("chmod +x gradlew");
  });

  it("runs unit tests with no device, and finds each failure's line", async () => {
    const project = rig.gradle({ stdout: "> Task :app:testDebugUnitTest FAILED\n", exit: 1 });
    const source = project.write("app/src/test/java/shop/CartTest.kt");
    project.write("app/src/test/java/other/CartTest.kt");
    project.output("app/build/test-results/testDebugUnitTest/TEST-shop.CartTest.xml", fixture("junit-unit.xml"));
    const { stdout, stderr } = await handset(project, "test", "--unit", "shop.CartTest#totals*");
    expect(project.builds()[0].args.slice(-3)).toEqual(["testDebugUnitTest", "--tests", "shop.CartTest.totals*"]);
    expect(stdout).toBe(
      `${source}:21:1: error: shop.CartTest#totals two items: java.lang.AssertionError: expected:<3> but was:<2>`,
    );
    expect(stderr).toContain("1 of 3 tests failed");
  });

  it("counts an old report only when Gradle says that it is up to date", async () => {
    const project = rig.gradle({ stderr: "e: file:///a.kt:1:1 Expecting ')'\n", exit: 1 });
    project.write("app/build/test-results/testDebugUnitTest/TEST-a.xml", '<testsuite><testcase name="a"/></testsuite>');
    const test = () => daemon.tool("testApp", { path: project.folder, unit: true });
    expect(await test()).toMatchObject({ code: "build_failed", tests: { total: 0 } });
    project.script({ stdout: "> Task :app:testDebugUnitTest NO-SOURCE\n" });
    expect(await test()).toMatchObject({ code: "tests_failed", error: expect.stringContaining("No test ran") });
    project.script({ stdout: "> Task :app:testDebugUnitTest UP-TO-DATE\n" });
    expect(await test()).toMatchObject({ success: true, message: "1 test passed" });
  });

  it("fails on a failed test that the project told Gradle to ignore", async () => {
    const { folder } = rig.gradle({ stdout: "shop.CartTest > totals FAILED\n\nBUILD SUCCESSFUL in 2s\n" });
    expect(await daemon.tool("testApp", { path: folder, unit: true })).toMatchObject({
      code: "tests_failed",
      diagnostics: [{ test: "shop.CartTest#totals" }],
    });
  });
});
