// The commands of the job that would mend what a reconciliation has found.
import type { AcfCommand } from '../../../acf2/model/commands.js';
import { upperCase } from '../../../acf2/model/names.js';
import { quoted } from '../../../acf2/model/values.js';
import { FanoutError } from '../../../support/errors.js';
import type { DifferenceKind, Finding } from './findings.js';

/** An orphan is the host's, so no kind covers it. The others need an administrator's decision, or the Receiver. */
export const MENDABLE_KINDS = ['leaver', 'missing', 'field', 'extra-member', 'missing-member'] as const;

export interface MendChoice {
  readonly kinds: readonly DifferenceKind[];
  /** Orphans, each named by the administrator. */
  readonly suspend: readonly string[];
  readonly delete: readonly string[];
}

export interface MendStep {
  readonly finding: Finding;
  readonly commands: readonly AcfCommand[];
}

/** A step with no commands is a difference of a chosen kind that the job has to leave. */
export function mendSteps(findings: readonly Finding[], choice: MendChoice): MendStep[] {
  const orphans = new Map(findings.filter(({ kind }) => kind === 'orphan').map((orphan) => [orphan.name, orphan]));
  const named = (names: readonly string[]): Finding[] =>
    [...new Set(names.map(upperCase))].map((name) => orphans.get(name) ?? refuse(`${quoted(name)} is not an orphan.`));
  // Access is taken away first, in case the job is cut short.
  const ofKind = (...kinds: DifferenceKind[]): MendStep[] =>
    kinds
      .filter((kind) => choice.kinds.includes(kind))
      .flatMap((kind) => findings.filter((finding) => finding.kind === kind))
      .map((finding) => ({ finding, commands: finding.commands ?? [] }));
  return [
    ...ofKind('leaver', 'extra-member'),
    ...named(choice.suspend).map((finding): MendStep => {
      return { finding, commands: [{ kind: 'changeLogonid', logonid: finding.name, fields: { SUSPEND: true } }] };
    }),
    ...named(choice.delete).map((finding) => ({ finding, commands: deletionOf(finding) })),
    ...ofKind('missing', 'field', 'missing-member'),
  ];
}

function deletionOf({ name, roles, privileges = [] }: Finding): AcfCommand[] {
  if (privileges.length > 0) refuse(`${name} has ${privileges.join(' and ')}, so it is not deleted by this job.`);
  // An entry that is left behind would pass to the next holder of the name.
  if (!roles) refuse(`The roles could not be read, so ${name} cannot be taken out of them before it is deleted.`);
  return [
    ...roles.map((role): AcfCommand => ({ kind: 'removeRoleMembers', role, members: [name] })),
    { kind: 'deleteLogonid', logonid: name },
  ];
}

function refuse(problem: string): never {
  throw new FanoutError({ id: 'FOR045E', text: `No job is written. ${problem}` });
}
