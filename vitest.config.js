import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: ['test/harness/make-pki.ts'],
    setupFiles: ['test/harness/setup.ts'],
    // These only stop a hung test. Nothing is judged by its speed.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: '100%',
  },
});
