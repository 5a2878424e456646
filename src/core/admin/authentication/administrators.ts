// Who may log in to the web interface and enrol platforms. They are the core's own, so they work with the directory
// down.
import { printable } from '../../../support/errors.js';
import { PasswordHasher } from '../../../support/passwords.js';
import { isBlank } from '../../../support/text.js';
import type { Clock } from '../../../support/time.js';
import { ModelError } from '../../model/checks.js';
import { nameKey } from '../../store/keys.js';
import type { AdministratorRole, AdministratorRow } from '../../store/admin-rows.js';
import type { Tables } from '../../store/store.js';
import type { AuditedChanges } from '../audit/changes.js';
import { hasRight } from './roles.js';

export interface Administrator {
  readonly name: string;
  readonly role: AdministratorRole;
  readonly passwordSetAt: number;
  readonly lastLoginAt: number | null;
  readonly lastLoginFrom: string | null;
}

export const MIN_PASSWORD_LENGTH = 12;
export const MAX_PASSWORD_LENGTH = 200;
/** Room for a dotted DN, as a site's ADMINUSER may be. No colon, since basic authentication ends the name at one. */
const NAME = /^[\w.][\w.@=, -]{0,126}(?<! )$/;

export class Administrators {
  constructor(private readonly changes: AuditedChanges) {}

  async list(): Promise<Administrator[]> {
    const { db } = this.changes.model.store;
    return (await db.selectFrom('administrators').selectAll().orderBy('name_key').execute()).map((row) => ({
      name: row.name,
      role: row.role,
      passwordSetAt: row.password_at,
      lastLoginAt: row.login_at,
      lastLoginFrom: knownAddresses(row)[0] ?? null,
    }));
  }

  async add(name: string, password: string, role: AdministratorRole = 'full'): Promise<void> {
    if (!NAME.test(name)) {
      const text = `"${printable(name.slice(0, 80))}" cannot be the name of an administrator.`;
      throw new ModelError('invalid', text, 'Use up to 127 letters, digits, blanks and . _ - @ = ,');
    }
    const secret = await secretColumns(password, this.changes.clock);
    await this.changes.make(async ({ store }, record) => {
      if (await findAdministrator(store, name)) {
        throw new ModelError('conflict', `There is an administrator named ${name} already.`);
      }
      await store.put('administrators', [
        { name, name_key: nameKey(name), role, ...secret, login_at: null, addresses: '[]' },
      ]);
      record('FOW130I', `Added the administrator ${name}, with the role ${role}`);
    });
  }

  /** Also ends that administrator's sessions. */
  async setPassword(name: string, password: string): Promise<void> {
    const secret = await secretColumns(password, this.changes.clock);
    await this.changes.make(async ({ store }, record) => {
      const row = await named(store, name);
      await store.put('administrators', [{ ...row, ...secret }]);
      await endSessions(store, row);
      record('FOW131I', `Set the password of the administrator ${row.name}`);
    });
  }

  /** It holds from the next request of each open session. Tokens that the new role could not make are cancelled. */
  setRole(name: string, role: AdministratorRole, { force = false } = {}): Promise<void> {
    return this.changes.make(async ({ store }, record) => {
      const row = await named(store, name);
      if (!force && role !== 'full' && isLastFull(row, await othersThan(store, row))) throw lastFullError(row.name);
      await store.put('administrators', [{ ...row, role }]);
      if (!hasRight(role, 'view')) await endSessions(store, row);
      if (!hasRight(role, 'enrol')) await cancelTokens(store, row);
      record('FOW220I', `Changed the role of the administrator ${row.name} from ${row.role} to ${role}`);
    });
  }

  /**
   * Also ends that administrator's sessions, and cancels the tokens that it made. The only one may go without `force`,
   * since that is how a script replaces the administrator that a site begins with.
   */
  remove(name: string, { force = false } = {}): Promise<void> {
    return this.changes.make(async ({ store }, record) => {
      const row = await named(store, name);
      const others = await othersThan(store, row);
      if (!force && others.length > 0 && isLastFull(row, others)) throw lastFullError(row.name);
      await store.db.deleteFrom('administrators').where('name_key', '=', row.name_key).execute();
      await cancelTokens(store, row);
      record('FOW132I', `Removed the administrator ${row.name}`);
    });
  }
}

export async function findAdministrator({ db }: Tables, name: string): Promise<AdministratorRow | undefined> {
  if (!NAME.test(name)) return undefined;
  return db.selectFrom('administrators').selectAll().where('name_key', '=', nameKey(name)).executeTakeFirst();
}

/** The latest first. */
export function knownAddresses({ addresses }: AdministratorRow): string[] {
  return JSON.parse(addresses) as string[];
}

export function lastFullError(name: string): ModelError {
  const mend = 'Give another administrator the role full first. If the site is to have none, add --force.';
  return new ModelError('conflict', { id: 'FOW042E', text: `${name} is the last full administrator.` }, mend);
}

function isLastFull({ role }: AdministratorRow, others: readonly AdministratorRow[]): boolean {
  return role === 'full' && !others.some((other) => other.role === 'full');
}

function othersThan({ db }: Tables, { name_key: key }: AdministratorRow): Promise<AdministratorRow[]> {
  return db.selectFrom('administrators').selectAll().where('name_key', '!=', key).execute();
}

async function endSessions({ db }: Tables, { name_key: key }: AdministratorRow): Promise<void> {
  await db.deleteFrom('web_sessions').where('administrator', '=', key).execute();
}

async function cancelTokens({ db }: Tables, { name }: AdministratorRow): Promise<void> {
  await db.deleteFrom('tokens').where('created_by', '=', name).execute();
}

async function named(tables: Tables, name: string): Promise<AdministratorRow> {
  const row = await findAdministrator(tables, name);
  if (row) return row;
  throw new ModelError('missing', `There is no administrator named "${printable(name.slice(0, 80))}".`);
}

async function secretColumns(
  password: string,
  clock: Clock,
): Promise<Pick<AdministratorRow, 'password_hash' | 'password_at'>> {
  if (isBlank(password) || [...password].length < MIN_PASSWORD_LENGTH || password.length > MAX_PASSWORD_LENGTH) {
    const text = `An administrator's password has ${MIN_PASSWORD_LENGTH} to ${MAX_PASSWORD_LENGTH} characters, and not only blanks.`;
    throw new ModelError('invalid', text);
  }
  return { password_hash: await new PasswordHasher().hash(password), password_at: clock.now() };
}
