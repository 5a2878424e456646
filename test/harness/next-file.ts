// Runs before each file of the quick tier, in a worker that may have run others.
import { vi } from 'vitest';

vi.useRealTimers();
vi.unstubAllEnvs();
vi.unstubAllGlobals();
// Our own modules are evaluated afresh, so no state passes between files, and the harness's hooks are set for each.
vi.resetModules();
