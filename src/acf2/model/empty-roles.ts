// A host may refuse a role whose INCLUDE is empty. An entry that is in both INCLUDE and EXCLUDE fills the list and gives
// nobody the role, not even a logonid of that name. It goes in and out of both lists in one subcommand.
import type { AcfCommand } from './commands.js';

const NOBODY = '$FONONE';

export const NOBODY_OPERANDS: readonly string[] = [`INCLUDE(${NOBODY})`, `EXCLUDE(${NOBODY})`];

/** The subcommands that take the place of an INSERT with no INCLUDE, as words. */
export function asEmptyRole(role: string, insert: readonly string[]): string[][] {
  return [
    [...insert, ...NOBODY_OPERANDS],
    ['CHANGE', role, ...NOBODY_OPERANDS, 'DEL'],
  ];
}

/** A role's lists, less that entry. */
export function withoutNobody(include: string[], exclude: string[]): Record<'include' | 'exclude', string[]> {
  if (!include.includes(NOBODY) || !exclude.includes(NOBODY)) return { include, exclude };
  const others = (entries: string[]): string[] => entries.filter((entry) => entry !== NOBODY);
  return { include: others(include), exclude: others(exclude) };
}

/** Where the next command for an empty new role gives it members, the role is inserted there, with them. */
export function withFirstMembers(commands: readonly AcfCommand[]): AcfCommand[] {
  const result: (AcfCommand | undefined)[] = [...commands];
  const insertedAt = new Map<string, number>();
  commands.forEach((command, index) => {
    if (!('role' in command)) return;
    const earlier = insertedAt.get(command.role);
    insertedAt.delete(command.role);
    if (command.kind === 'insertRole' && command.members.length === 0) insertedAt.set(command.role, index);
    if (command.kind !== 'addRoleMembers' || earlier === undefined) return;
    result[earlier] = undefined;
    result[index] = { ...command, kind: 'insertRole' };
  });
  return result.filter((command) => command !== undefined);
}
