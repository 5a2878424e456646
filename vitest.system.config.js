// The system tier: `npm run test:system`.
import { readdirSync, readFileSync } from 'node:fs';
import { defineConfig } from 'vitest/config';
import { BOTH_TIERS } from './vitest.config.js';

/** The files that the quick tier runs on SQLite, and this one on PostgreSQL. Found by their text, so none is missed. */
const onBothDatabases = readdirSync(new URL('test', import.meta.url), { recursive: true })
  .map((name) => `test/${name}`)
  .filter((path) => path.endsWith('.test.ts'))
  .filter((path) => readFileSync(new URL(path, import.meta.url), 'utf8').includes('onBothDatabases('));

export default defineConfig({
  test: {
    ...BOTH_TIERS,
    include: ['test/system/**/*.test.ts', ...onBothDatabases],
    provide: { database: 'postgres' },
    // These tests start servers and meet real deadlines, so each file has the machine to itself.
    fileParallelism: false,
  },
});
