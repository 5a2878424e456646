// The values of secret variables: given by the user, or made up for a temporary site.
import { randomInt } from 'node:crypto';
import { FanoutError } from '../../support/errors.js';
import { readFileOrExplain } from '../../support/files.js';
import { decodeText, splitLines } from '../../support/text.js';
import type { Fixture } from '../fixture/format.js';
import { isSecretName, variablesIn } from '../fixture/template.js';

/**
 * Only variables with this prefix are read, so that a fixture from elsewhere cannot read the rest of the environment.
 */
export const VARIABLE_PREFIX = 'FANOUT_VAR_';

export type SecretValues = ReadonlyMap<string, string>;

/** The environment wins over the file. */
export function givenValues(environment: NodeJS.ProcessEnv, file: string | undefined): SecretValues {
  const values = new Map(file === undefined ? [] : parseValues(readFileOrExplain(file), file));
  for (const [name, value] of Object.entries(environment)) {
    if (name.startsWith(VARIABLE_PREFIX) && value !== undefined) values.set(name.slice(VARIABLE_PREFIX.length), value);
  }
  return values;
}

/** Lines of NAME=value. The value is the rest of the line as it stands, since a password keeps blanks and quotes. */
export function parseValues(bytes: Uint8Array, file: string): SecretValues {
  const values = new Map<string, string>();
  for (const [index, line] of splitLines(decodeText(bytes, file)).entries()) {
    if (/^\s*(#|$)/.test(line)) continue;
    const [, name, value] = /^\s*(?:FANOUT_VAR_)?([A-Za-z]\w*)=(.*)$/s.exec(line) ?? [];
    if (name === undefined || value === undefined || values.has(name)) {
      const why = name === undefined ? 'it is not NAME=value' : 'its name was given before';
      throw new FanoutError(`${file}, line ${index + 1}: ${why}.`, {
        mend: 'Give each variable once, with no blank before the = and no quotes.',
      });
    }
    values.set(name, value);
  }
  return values;
}

export function secretsOf({ steps }: Fixture): string[] {
  const variables = steps.flatMap((step) =>
    variablesIn('message' in step ? [step.key, step.message] : 'text' in step && step.text),
  );
  return [...new Set(variables.map(({ name }) => name).filter(isSecretName))];
}

/** The given values, and a random one for each other secret of the fixture. */
export function withMadeUpValues(fixture: Fixture, given: SecretValues): SecretValues {
  return new Map([...secretsOf(fixture).map((name) => [name, makeUp(name)] as const), ...given]);
}

/** Eight characters suit both ACF2 and the directory. The digits keep it from being a word of some message. */
export function makeUp(name: string): string {
  const pick = (from: string, count: number): string =>
    Array.from({ length: count }, () => from.charAt(randomInt(from.length))).join('');
  if (/_KEY(_\d+)?$/.test(name)) return pick('0123456789ABCDEF', 16);
  const password =
    pick('BCDFGHJKLM', 1) + pick('23456789', 1) + pick('npqrstvwxz', 1) + pick('bcdfghjkmnpqrstvwxz23456789', 5);
  return /_SHORT_PASSWORD(_\d+)?$/.test(name) ? password.slice(0, 3) : password;
}
