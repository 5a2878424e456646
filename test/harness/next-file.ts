// Runs before each test file, in a worker that may have run others. Vitest itself restores spies.
// Modules are not loaded again, so a shared helper must keep no test's state and set no hook when it is imported.
import { vi } from 'vitest';

vi.useRealTimers();
vi.unstubAllEnvs();
vi.unstubAllGlobals();
