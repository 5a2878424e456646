import { onTestFinished } from 'vitest';
import { codePage } from '../../src/protocol/ebcdic.js';
import { AccessList } from '../../src/transport/access.js';
import { dial } from '../../src/transport/dial.js';
import { listen } from '../../src/transport/listener.js';
import { captureLog } from '../harness/log.js';
import { pki } from '../harness/pki.js';

export const CHECK = { type: 'checkPassword', user: 'ALICE', password: 'Secret' } as const;
export const OK = { type: 'verdict', code: 0 } as const;
export const PATIENCE = { timeout: 30_000 };

export const accessFor = (sysa = {}) =>
  new AccessList('platform', [
    { name: 'sysa', addresses: ['127.0.0.1', '127.0.0.64/26'], key: pki.key, ...sysa },
    { name: 'SYSB', addresses: ['127.0.0.2'], key: pki.key },
  ]);

/** A listener that answers every check with 0, and a way to dial it as SYSA. */
export async function serve(options = {}) {
  const { log, entries } = captureLog();
  const defaults = { host: '127.0.0.1', port: 0, credentials: pki.core, access: accessFor(), handle: () => OK, log };
  const listener = await listen({ ...defaults, ...options });
  onTestFinished(() => listener.close());
  const where = { host: '127.0.0.1', port: listener.port, credentials: pki.platform, peerRole: 'core' } as const;
  const connect = (overrides = {}) => dial({ ...where, key: pki.key, codePage: codePage(1047), ...overrides });
  return { listener, entries, where, connect };
}
