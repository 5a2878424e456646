import { defineConfig } from 'vitest/config';
import quick from '../../vitest.config.js';

const { testFiles } = JSON.parse(process.env.FANOUT_MUTATION);
// A test that ran out of time would pass for a kill. Stryker's own limit ends a hang, and is reported as such.
const NO_LIMIT = { testTimeout: 0, hookTimeout: 0 };

export default defineConfig({ test: { ...quick.test, ...NO_LIMIT, include: testFiles, reporters: [{}] } });
