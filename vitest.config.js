import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    globalSetup: "test/servers/global-setup.js",
    setupFiles: "test/support/setup.js",
    reporters: ["default", "./test/support/count-reporter.js"],
    // No result may depend on a zone, so the process is in one and the servers are in another.
    env: { TZ: "Asia/Tokyo" },
    testTimeout: 180_000,
    hookTimeout: 180_000,
    // A test spends much of its time waiting for a server.
    maxWorkers: 4,
    // Tests that need only the public API import the built package, which loads and runs faster than the transformed source.
    server: { deps: { external: [/\/dist\//] } },
    typecheck: { enabled: true, tsconfig: "test/database/tsconfig.json" },
  },
});
