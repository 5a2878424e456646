// The system tier: `npm run test:system`.
import { readdirSync, readFileSync } from 'node:fs';
import { defineConfig } from 'vitest/config';
import { BOTH_TIERS } from './vitest.config.js';

/**
 * The files that the quick tier runs on SQLite or the embedded ACF2, and this one on PostgreSQL or through z/OSMF. They
 * are found by their text, so none is missed.
 */
const inBothTiers = readdirSync(new URL('test', import.meta.url), { recursive: true })
  .map((name) => `test/${name}`)
  .filter((path) => path.endsWith('.test.ts'))
  .filter((path) => /onBoth(Databases|Hosts)\(/.test(readFileSync(new URL(path, import.meta.url), 'utf8')));

export default defineConfig({
  test: {
    ...BOTH_TIERS,
    include: ['test/system/**/*.test.ts', ...inBothTiers],
    provide: { database: 'postgres', host: 'a host behind z/OSMF' },
    // These tests start servers and meet real deadlines, so each file has the machine to itself.
    fileParallelism: false,
  },
});
