// The letters S C R W A, in terms of eDirectory's privilege bits.
import type { RightsResult } from './directory.js';

export const ENTRY_RIGHTS = '[Entry Rights]';
export const ALL_ATTRIBUTES = '[All Attributes Rights]';
export const SMS_RIGHTS = '[SMS Rights]';

export const ENTRY = { browse: 0x1, add: 0x2, delete: 0x4, rename: 0x8, supervisor: 0x10 } as const;
export const ATTRIBUTE = { compare: 0x1, read: 0x2, write: 0x4, self: 0x8, supervisor: 0x20 } as const;

export const BAD_LETTERS: RightsResult = {
  outcome: 'unanswerable',
  reason: 'Rights are one or more of the letters S, C, R, W and A.',
};

/** The bracketed name of a pseudo-attribute, however it is written; undefined for a real attribute. */
export function pseudoAttribute(attribute: string): string | undefined {
  const bare = (name: string): string => name.toLowerCase().replace(/[[\] ]/g, '');
  return [ENTRY_RIGHTS, ALL_ATTRIBUTES, SMS_RIGHTS].find((name) => bare(name) === bare(attribute));
}

export function areRightsLetters(rights: string): boolean {
  return /^[SCRWA]+$/i.test(rights.replaceAll(' ', ''));
}

/** Whether the privileges, with those that they imply, cover every letter. */
export function judgeRights(privileges: number, attribute: string, rights: string): RightsResult {
  const held = attribute === ENTRY_RIGHTS ? entryLetters(privileges) : attributeLetters(privileges);
  const granted = [...rights.toUpperCase().replaceAll(' ', '')].every((letter) => held.includes(letter));
  return { outcome: granted ? 'granted' : 'denied' };
}

function attributeLetters(privileges: number): string {
  if (privileges & ATTRIBUTE.supervisor) return 'SCRWA';
  return [
    privileges & ATTRIBUTE.compare ? 'C' : '',
    privileges & ATTRIBUTE.read ? 'RC' : '',
    privileges & ATTRIBUTE.write ? 'WA' : '',
    privileges & ATTRIBUTE.self ? 'A' : '',
  ].join('');
}

function entryLetters(privileges: number): string {
  if (privileges & ENTRY.supervisor) return 'SCRWA';
  return [
    privileges & ENTRY.browse ? 'RC' : '',
    privileges & ENTRY.add ? 'A' : '',
    privileges & ENTRY.delete && privileges & ENTRY.rename ? 'W' : '',
  ].join('');
}
