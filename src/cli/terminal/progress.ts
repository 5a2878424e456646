import type { ImportOptions } from '../../core/directory/embedded/import.js';
import { warn } from './output.js';

const PROGRESS_MS = 2000;

/** Says now and then how far the import of an LDIF file has come. */
export function hashingProgress(): NonNullable<ImportOptions['onProgress']> {
  let shown = performance.now();
  return ({ done, total }) => {
    if (performance.now() - shown < PROGRESS_MS) return;
    shown = performance.now();
    warn(`Hashed ${done} of ${total} passwords`);
  };
}
