// Reads the list of all roles, in which one odd line must not put every role in doubt.
//
// An odd line may belong to the role above it, or stand for the header of another. So that role is not read, and no role
// counts as missing because the list lacks it. The other roles are whole, and are read.
import { isMask, matchesMask } from '../model/names.js';
import { hasSeveralRoles, notUnderstood, printedRecords, readRoles, roleIn, saysNotFound } from './listing.js';
import type { ListedRole, ParsedListing } from './listing.js';

/** A part of the list that could not be read. */
export interface RoleDoubt {
  /** The role under whose header it stands. Undefined if there is none, or it holds the fields of other roles too. */
  readonly role: string | undefined;
  /** Every word of it that could be a member's name or mask. */
  readonly words: readonly string[];
  readonly problem: string;
}

export interface PartlyReadRoles {
  readonly roles: Map<string, ListedRole>;
  readonly doubts: readonly RoleDoubt[];
}

export function readRoleList(lines: readonly string[] | undefined): ParsedListing<PartlyReadRoles> {
  const { found, problem } = readRoles(lines);
  if (problem === undefined) return { found: { roles: found ?? new Map<string, ListedRole>(), doubts: [] } };
  const records = printedRecords(lines ?? []);
  if (!records.some(({ key }) => key !== undefined) && !lines?.some(saysNotFound)) return { problem };
  const counts = new Map<string | undefined, number>();
  for (const { key } of records) counts.set(key, (counts.get(key) ?? 0) + 1);
  const roles = new Map<string, ListedRole>();
  const doubts: RoleDoubt[] = [];
  for (const record of records) {
    const { key, oddLine } = record;
    const isOnlyOne = counts.get(key) === 1;
    const role = roleIn(record);
    if (key !== undefined && role && isOnlyOne) roles.set(key, role);
    else {
      const body = record.lines.slice(key === undefined ? 0 : 1).join(' ');
      doubts.push({
        role: isOnlyOne && !hasSeveralRoles(record) ? key : undefined,
        words: body.toUpperCase().match(/[A-Z0-9#$@*-]+/g) ?? [],
        ...notUnderstood(oddLine ?? record.lines.find((line) => !saysNotFound(line))),
      });
    }
  }
  return { found: { roles, doubts } };
}

/** Whether the unread text names the logonid, exactly or by a mask. */
export function mayConcern({ words }: RoleDoubt, logonid: string): boolean {
  return words.some((word) => word === logonid || (/[*-]/.test(word) && isMask(word) && matchesMask(word, logonid)));
}
