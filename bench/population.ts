// The users and groups of the benchmarks. Every user is in three groups.
import { createHash } from 'node:crypto';
import { groupLdif, personLdif } from '../test/harness/slapd.js';

export const LOGON_USERS = 1000;
/** Each group has this many members, so that ten times the users is ten times the work. */
const GROUP_SIZE = 1000;

export const userName = (index: number): string => `U${String(index).padStart(7, '0')}`;
export const passwordOf = (index: number): string => `Bench-pw-${index}`;

/** Hashed, as a directory's export has them. */
function hashed(index: number): string {
  const salt = Buffer.from(userName(index));
  const digest = createHash('sha1').update(passwordOf(index)).update(salt).digest();
  return `{SSHA}${Buffer.concat([digest, salt]).toString('base64')}`;
}

function range(from: number, count: number): number[] {
  return Array.from({ length: count }, (_, index) => from + index);
}

export function usersLdif(count: number, from = 0): string {
  return range(from, count)
    .map((index) => personLdif(userName(index), hashed(index)))
    .join('');
}

export function groupOfUsers(name: string, count: number, from = 0): string {
  return groupLdif(name, range(from, count).map(userName));
}

export function populationLdif(count: number, from = 0): string {
  const groups = range(0, Math.floor(count / GROUP_SIZE)).flatMap((block) =>
    ['A', 'B', 'C'].map((letter) => groupOfUsers(`G${letter}${block}`, GROUP_SIZE, from + block * GROUP_SIZE)),
  );
  return usersLdif(count, from) + groups.join('');
}
