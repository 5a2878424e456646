import { FanoutError, messageOf, printable } from '../../support/errors.js';
import type { CodedMessage } from '../../support/message-ids.js';
import { nameKey } from '../store/keys.js';
import type { Tables } from '../store/store.js';

/** The model refused a change, and nothing was changed. */
export class ModelError extends FanoutError {
  constructor(
    readonly reason: 'invalid' | 'missing' | 'conflict',
    message: CodedMessage | string,
    mend?: string,
  ) {
    super(message, mend === undefined ? {} : { mend });
  }
}

const NOUNS = { searches: 'Search object', platform_sets: 'Platform Set', platforms: 'platform' } as const;
type NamedTable = keyof typeof NOUNS;

/** A platform's name is also the CN of its certificate, which has room for 64 characters. */
const NAME = /^[A-Za-z0-9@#$](?:[\w@#$. -]{0,62}[\w@#$.-])?$/;

/** The id and name of a new object. */
export async function claimName(
  tx: Tables,
  table: NamedTable,
  name: string,
): Promise<{ id: number; name: string; name_key: string }> {
  if (!NAME.test(name)) {
    const mend = 'Use 1 to 64 letters, digits and @ # $, with . _ - and blanks after the first.';
    const text = `"${printable(name.slice(0, 80))}" cannot be the name of a ${NOUNS[table]}.`;
    throw new ModelError('invalid', text, mend).inField('name');
  }
  if (await find(tx, table, name)) {
    const text = `There is a ${NOUNS[table]} named ${name} already.`;
    throw new ModelError('conflict', text, 'Choose another name.').inField('name');
  }
  return { id: await tx.takeIds(), name, name_key: nameKey(name) };
}

export async function idOf(tables: Tables, table: NamedTable, name: string): Promise<number> {
  const row = await find(tables, table, name);
  if (!row) throw new ModelError('missing', `There is no ${NOUNS[table]} named "${printable(name.slice(0, 80))}".`);
  return row.id;
}

export function wholeNumber(what: string, value: number, min: number, max: number): number {
  if (Number.isInteger(value) && value >= min && value <= max) return value;
  throw new ModelError('invalid', `${what} must be a whole number from ${min} to ${max}.`);
}

/** Runs a parser, and reports its complaint as the model's. */
export function parseOrRefuse<T>(parse: () => T): T {
  try {
    return parse();
  } catch (error) {
    const mend = error instanceof FanoutError ? error.mend : undefined;
    throw new ModelError('invalid', printable(messageOf(error)).replace(/\.?$/, '.'), mend);
  }
}

/** For a promise's `catch`: if the model refuses, this field is at fault. */
export function blame(field: string): (error: unknown) => never {
  return (error) => {
    throw error instanceof ModelError ? error.inField(field) : error;
  };
}

/** Runs the check of one field. */
export function checkField<T>(field: string, check: () => T): T {
  try {
    return check();
  } catch (error) {
    return blame(field)(error);
  }
}

function find({ db }: Tables, table: NamedTable, name: string): Promise<{ id: number } | undefined> {
  return db.selectFrom(table).select('id').where('name_key', '=', nameKey(name)).executeTakeFirst();
}
