import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    globalSetup: "test/rig/setup.ts",
    tags: [{ name: "heavy", description: "Needs a browser or other heavy outside software" }],
    // The product runs in processes of its own, so files can share a worker and the modules that it has loaded.
    isolate: false,
    // A test spends about half of its time waiting for a device's double. More workers than this gain nothing.
    maxWorkers: Math.min(8, availableParallelism() * 2),
    // These bound a hang. No test measures speed.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 30_000, interval: 50 } },
  },
});
