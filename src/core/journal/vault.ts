// Passwords that wait for replication are encrypted under a key that is not in the database.
import { createCipheriv, createDecipheriv, createHash, randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { FanoutError } from '../../support/errors.js';
import { readFileOrExplain, writeFileDurably } from '../../support/files.js';
import type { Site } from '../../support/site.js';
import type { CoreStore } from '../store/store.js';
import { discardPasswords } from './parking.js';

const CIPHER = 'aes-256-gcm';
const FORMAT = 'v1';
const KEY_FILE = /^v1:([0-9a-f]{64})$/;
/** Padding hides a password's length. */
const PADDED_LENGTH = 256;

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
    const iv = randomBytes(12);
    const cipher = createCipheriv(CIPHER, this.#key, iv).setAAD(Buffer.from(`${platform} ${object}`));
    const text = Buffer.concat([cipher.update(JSON.stringify(password).padEnd(PADDED_LENGTH)), cipher.final()]);
    return [FORMAT, ...[iv, cipher.getAuthTag(), text].map((part) => part.toString('base64'))].join(':');
  }

  /** Undefined if it is damaged, or was sealed under another key. */
  open(sealed: string, platform: number, object: string): string | undefined {
    const [format, ...parts] = sealed.split(':');
    const [iv, tag, text] = parts.map((part) => Buffer.from(part, 'base64'));
    if (format !== FORMAT || !iv || !tag || !text) return undefined;
    try {
      const decipher = createDecipheriv(CIPHER, this.#key, iv, { authTagLength: 16 });
      decipher.setAAD(Buffer.from(`${platform} ${object}`)).setAuthTag(tag);
      return JSON.parse(Buffer.concat([decipher.update(text), decipher.final()]).toString()) as string;
    } catch {
      return undefined;
    }
  }
}

/** The first core of a site makes the key. With `replace`, a new key is made and the waiting passwords are erased. */
export function openVault(site: Site, store: CoreStore, replace = false): Promise<PasswordVault> {
  const path = site.path('certs', 'replication.key');
  return store.write(async (tx) => {
    const { replication_key: expected } = await tx.state();
    if (replace || (expected === null && !existsSync(path))) {
      writeFileDurably(path, `${FORMAT}:${randomBytes(32).toString('hex')}\n`);
    }
    const key = existsSync(path) ? KEY_FILE.exec(readFileOrExplain(path).toString().trim())?.[1] : undefined;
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
