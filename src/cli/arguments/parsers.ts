// Parsers for the values of options and arguments.
import { InvalidArgumentError } from 'commander';
import { printable, UsageError } from '../../support/errors.js';
import { DAY_SECONDS } from '../../support/time.js';

const UNIT_SECONDS: Readonly<Record<string, number>> = { s: 1, m: 60, h: 3600, d: DAY_SECONDS };

/** A parser for an option that takes a whole number. */
export function wholeNumber(min: number, max: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`It takes a whole number from ${min} to ${max}.`);
  };
}

/** For an option that may be given several times. */
export function repeated(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

/** For an option whose --no- form takes the value away. */
export function orNull<T>(value: T | false): T | null {
  return value === false ? null : value;
}

/** Takes a time such as 15m, and gives seconds. */
export function duration(text: string): number {
  const [, number, unit = ''] = /^(\d{1,9})([smhd])$/i.exec(text === '0' ? '0s' : text) ?? [];
  const seconds = UNIT_SECONDS[unit.toLowerCase()];
  if (seconds === undefined)
    throw new InvalidArgumentError('It takes a number and a unit, such as 90s, 15m, 2h or 7d.');
  return Number(number) * seconds;
}

export function parseId(text: string, what: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new UsageError(`"${printable(text)}" is not the number of ${what}.`);
}
