import { readFileSync, writeFileSync } from 'node:fs';
import { EmbeddedAcf2 } from '../../src/acf2/embedded/embedded-acf2.js';

let fresh: Buffer | undefined;

/** Leaves a new logonid database at `path`. All are alike, so only the first is built, and the rest are copies. */
export function writeAcf2Database(path: string) {
  if (fresh) return writeFileSync(path, fresh, { mode: 0o600, flag: 'wx' });
  EmbeddedAcf2.create(path).close();
  fresh = readFileSync(path);
}
