// Passwords that wait for replication are encrypted under a key that is not in the database.
import { createHash, randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { FanoutError } from '../../support/errors.js';
import { writeFileDurably } from '../../support/files.js';
import { seal, SEAL_KEY_BYTES, unseal } from '../../support/seal.js';
import type { Site } from '../../support/site.js';
import { readSecretText } from '../../support/text.js';
import type { CoreStore } from '../store/store.js';
import { discardPasswords } from './parking.js';

const KEY_FILE = /^v1:([0-9a-f]{64})$/;

export class PasswordVault {
  readonly #key: Buffer;

  constructor(key: Buffer) {
    this.#key = key;
  }

  get fingerprint(): string {
    return createHash('sha256').update(this.#key).digest('hex');
  }

  /** The result opens only for the same platform and user. */
  seal(password: string, platform: number, object: string): string {
    return seal(this.#key, `${platform} ${object}`, password);
  }

  /** Undefined if it is damaged, or was sealed under another key. */
  open(sealed: string, platform: number, object: string): string | undefined {
    return unseal(this.#key, `${platform} ${object}`, sealed);
  }
}

/** The first core of a site makes the key. With `replace`, a new key is made and the waiting passwords are erased. */
export function openVault(site: Site, store: CoreStore, replace = false): Promise<PasswordVault> {
  const path = site.path('certs', 'replication.key');
  return store.write(async (tx) => {
    const { replication_key: expected } = await tx.state();
    if (replace || (expected === null && !existsSync(path))) {
      writeFileDurably(path, `v1:${randomBytes(SEAL_KEY_BYTES).toString('hex')}\n`);
    }
    const key = existsSync(path) ? KEY_FILE.exec(readSecretText(path).trim())?.[1] : undefined;
    const vault = key === undefined ? undefined : new PasswordVault(Buffer.from(key, 'hex'));
    if (!vault || (!replace && expected !== null && vault.fingerprint !== expected)) {
      throw new FanoutError(
        { id: 'FOC005E', text: `${path} is missing, or is not the key that this database's cores use.` },
        {
          mend: 'Copy it from another core or a backup. If it is lost, run "fanout core --new-replication-key" once.',
        },
      );
    }
    if (replace)
      for (const { id } of await tx.db.selectFrom('platforms').select('id').execute()) await discardPasswords(tx, id);
    if (vault.fingerprint !== expected)
      await tx.db.updateTable('core_state').set({ replication_key: vault.fingerprint }).execute();
    return vault;
  });
}
