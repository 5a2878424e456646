// The quick tier: `npm test`. vitest.system.config.js has the slow one.
import { defineConfig } from 'vitest/config';
import { BriefReporter } from './scripts/brief-reporter.js';

export const BOTH_TIERS = {
  globalSetup: ['test/harness/make-pki.ts'],
  setupFiles: ['test/harness/next-file.ts', 'test/harness/setup.ts'],
  // A worker goes on from file to file, since loading src/ and its libraries for each would cost more than the tests.
  isolate: false,
  // Keeps what Vite has made of each file, by its content, in node_modules for the next run.
  experimental: { fsModuleCache: true },
  reporters: [new BriefReporter()],
  silent: 'passed-only',
  // These only stop a hung test. Nothing is judged by its speed.
  testTimeout: 120_000,
  hookTimeout: 120_000,
};

export default defineConfig({
  test: {
    ...BOTH_TIERS,
    globalSetup: [...BOTH_TIERS.globalSetup, 'test/harness/memory-folder.ts'],
    setupFiles: [...BOTH_TIERS.setupFiles, 'test/harness/key-exchange.ts'],
    include: ['test/**/*.test.ts'],
    exclude: ['test/system/**'],
    provide: { database: 'sqlite', host: 'the embedded ACF2' },
    maxWorkers: '100%',
  },
});
