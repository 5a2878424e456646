import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { atEnd } from './cleanup.js';

/** An empty folder that is removed when the test file or the program ends. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'fanout-'));
  atEnd(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}
