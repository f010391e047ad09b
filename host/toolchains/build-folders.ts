const GENERATED = new Set(["build", "Build", "DerivedData", "Pods", "Carthage", "node_modules", "xcuserdata"]);

/** Whether a folder of this name holds a build's output, fetched dependencies or a tool's own state, and no sources. */
function isBuildFolder(name: string): boolean {
  return name.startsWith(".") || name.endsWith(".xcresult") || GENERATED.has(name);
}

/** Whether a path within a project holds no sources. Below `src`, a folder named build is a Java package. */
export function isInBuildFolder(relativePath: string): boolean {
  const parts = relativePath.split("/");
  const source = parts.indexOf("src");
  return parts.some((name, at) => isBuildFolder(name) && !(name === "build" && source !== -1 && source < at));
}
