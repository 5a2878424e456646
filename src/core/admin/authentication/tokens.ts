// One-time tokens, with which a platform enrols without an administrator's password.
import { DAY_SECONDS } from '../../../support/time.js';
import { ModelError, wholeNumber } from '../../model/checks.js';
import type { Tables } from '../../store/store.js';
import type { AuditedChanges } from '../audit/changes.js';
import { hashOf, newSecret } from './secrets.js';

export interface Token {
  readonly id: number;
  readonly platform: string;
  readonly createdBy: string;
  readonly expiresAt: number;
}

export const DEFAULT_TOKEN_SECONDS = 3600;
const MAX_TOKEN_SECONDS = 30 * DAY_SECONDS;

export class TokenAdmin {
  constructor(private readonly changes: AuditedChanges) {}

  /** Those that can still be used. */
  list(): Promise<Token[]> {
    return usable(this.changes.model.store);
  }

  /** Only a hash is kept, so this is the one time that the token can be shown. */
  create(name: string, seconds = DEFAULT_TOKEN_SECONDS): Promise<Token & { readonly token: string }> {
    return this.changes.make(async ({ store, platforms }, record) => {
      const now = await store.now();
      const expiresAt = now + wholeNumber("A token's life, in seconds,", seconds, 1, MAX_TOKEN_SECONDS) * 1000;
      const platform = await platforms.get(name);
      const [id, token, createdBy] = [await store.takeIds(), newSecret(), this.changes.actor.name];
      await store.db.deleteFrom('tokens').where('expires_at', '<=', now).execute();
      await store.put('tokens', [
        { id, secret_hash: hashOf(token), platform: platform.id, created_by: createdBy, expires_at: expiresAt },
      ]);
      record('FOW140I', `Made the enrolment token ${id} for ${platform.name}, good for ${seconds} seconds`);
      return { id, platform: platform.name, createdBy, expiresAt, token };
    });
  }

  cancel(id: number): Promise<void> {
    return this.changes.make(async ({ store }, record) => {
      if (!(await spendToken(store, id))) throw new ModelError('missing', `There is no token ${id}.`);
      record('FOW141I', `Cancelled the enrolment token ${id}`);
    });
  }
}

export async function findToken(tables: Tables, secret: string): Promise<Token | undefined> {
  return (await usable(tables, hashOf(secret)))[0];
}

/** Of several callers with the same token, one gets true. */
export async function spendToken({ db }: Tables, id: number): Promise<boolean> {
  if (!Number.isSafeInteger(id)) return false;
  return (await db.deleteFrom('tokens').where('id', '=', id).executeTakeFirst()).numDeletedRows === 1n;
}

async function usable(tables: Tables, secretHash?: string): Promise<Token[]> {
  const all = tables.db
    .selectFrom('tokens')
    .innerJoin('platforms', 'platforms.id', 'platform')
    .select(['tokens.id', 'name as platform', 'created_by as createdBy', 'expires_at as expiresAt'])
    .where('expires_at', '>', await tables.now())
    .orderBy('tokens.id');
  return (secretHash === undefined ? all : all.where('secret_hash', '=', secretHash)).execute();
}
