// A host may refuse to empty a role's INCLUDE. Its last members can leave once it has an entry that stands for nobody.
import { NOBODY_OPERANDS } from '../model/empty-roles.js';
import type { HostStep } from './effects.js';
import type { CardGroup } from './job-output.js';
import { listSections, recordOf, type ListedRecords } from './listed-records.js';

/** Those of the refused steps that together would have left a role empty. */
export function lastMemberSteps(refused: readonly HostStep[], listed: ListedRecords): HostStep[] {
  const removals = refused.filter((step) => step.kind === 'removeRoleMembers');
  return removals.filter(({ role }) => {
    const leaving = new Set(removals.flatMap((step) => (step.role === role ? step.members : [])));
    return listed.role(role)?.include.every((entry) => leaving.has(entry));
  });
}

/** Cards that give the role of each step that entry. */
export function fillerSections(steps: readonly HostStep[], sysid: string | undefined): CardGroup[] {
  return [...new Set(steps.map(recordOf))].map((record) => [
    ...listSections(record, sysid)[0],
    ['CHANGE', record.slice('ROLE '.length), ...NOBODY_OPERANDS, 'ADD'].join(' '),
  ]);
}
