// A preview in words, the same on the web and at a terminal.
import { isName, upperCase } from '../../../support/logonid-names.js';
import type { EntryKind } from '../../directory/model/directory.js';
import { describeException } from '../../model/census.js';
import { counted } from '../operations/overview.js';
import { formatTime } from '../../../support/time.js';
import type { Preview, SetPreview } from './preview.js';
import type { Renamed, SetMember } from './set-forecast.js';

/** Of each list. */
const NAMES_SHOWN = 20;

export interface PlatformCounts {
  /** Null for a set that has none. */
  readonly platform: string | null;
  readonly set: string;
  readonly usersLeaving: number;
  readonly groupsLeaving: number;
  readonly renamed: number;
}

export interface PreviewNameList {
  readonly title: string;
  /** The heading of `detail`, where the list has one. */
  readonly detailHeading: string | undefined;
  readonly first: readonly (SetMember & { readonly detail: string })[];
  /** How many are not shown. */
  readonly more: number;
}

export function countsByPlatform({ sets }: Preview): PlatformCounts[] {
  return sets.flatMap(({ set, platforms, leaving, renamed }) => {
    const counts = { usersLeaving: howMany(leaving, 'user'), groupsLeaving: howMany(leaving, 'group') };
    return (platforms.length > 0 ? platforms : [null]).map((platform) => {
      return { platform, set, ...counts, renamed: renamed.length };
    });
  });
}

export function nameLists({ sets }: Preview): PreviewNameList[] {
  const lists = sets.flatMap(({ set, leaving, renamed, notRenamed }) => [
    listOf(`Leaving ${set}`, leaving),
    listOf(`Renamed in ${set}`, renamed, ['New name', describeNewName]),
    listOf(`Keeping the old name in ${set}`, notRenamed, [
      'Why',
      ({ kind, wantedName, reason }) => describeException({ kind, name: wantedName, reason }),
    ]),
  ]);
  return lists.filter(({ first }) => first.length > 0);
}

/** What becomes of those in the lists, a sentence or two for each point. */
export function consequencesOf(preview: Preview): string[] {
  const { sets, faults, heldByGuard } = preview;
  const any = (test: (set: SetPreview) => boolean): boolean => sets.some(test);
  const sentences = [...faults];
  if (faults.length > 0)
    sentences.push('A Trawl removes nobody until it can read every Search object. Then it goes on by itself.');
  if (!preview.complete)
    sentences.push("This preview rests on the Census's last copy of the directory. Others may leave or be renamed.");
  if (any(({ removed, leaving }) => !removed && leaving.length > 0)) {
    sentences.push(
      heldByGuard === null
        ? 'The deletion guard will not hold these removals.'
        : `The deletion guard will hold these removals (${heldByGuard}). ` +
            'Until an administrator approves the Trawl, they stay and can log on.',
    );
  }
  if (any(({ platforms, leaving }) => platforms.length > 0 && leaving.length > 0))
    sentences.push(describeDeletion(preview));
  if (any(({ platforms, renamed }) => platforms.length > 0 && renamed.length > 0)) {
    sentences.push(
      'The deletion guard does not hold renames. The old name stops working, and a user whose new name cannot be a ' +
        'logonid is barred until they have one that can.',
    );
  }
  if (any(({ platforms }) => platforms.length === 0))
    sentences.push('Where a set has no platform, no logonid or role is touched.');
  if (!preview.needsConfirmation) sentences.push('Nobody would leave a Platform Set or lose a name.');
  return sentences;
}

export function totalsOf({ sets, faults }: Preview): string {
  const totals = sets.map(({ set, leaving, renamed }) => {
    const who = `${counted(howMany(leaving, 'user'), 'user')} and ${counted(howMany(leaving, 'group'), 'group')}`;
    return `${who} to leave ${set}, with ${counted(renamed.length, 'rename')}`;
  });
  return [...totals, ...faults].join('; ');
}

/** For after a change to Search objects, exclusions or sets. */
export function whenInEffect(coreIsRunning: boolean): string {
  return coreIsRunning
    ? 'The change takes effect now: a Trawl starts by itself, and tells the platforms.'
    : 'No core is running. The change takes effect as soon as one starts.';
}

function describeNewName({ kind, newName }: Renamed): string {
  return isName(upperCase(newName)) ? newName : `${newName} (cannot be a ${kind === 'user' ? 'logonid' : 'role'})`;
}

function describeDeletion({ deleteAt, heldByGuard, faults }: Preview): string {
  const waits = heldByGuard !== null || faults.length > 0;
  const who = waits ? 'Once the removals go ahead, users who leave' : 'Users who leave';
  if (deleteAt === null) {
    return (
      `${who} have their logonids deleted at once, and groups their roles, because deletePendingSeconds is 0. ` +
      'Undoing the change does not bring back what those records held.'
    );
  }
  const date = `${formatTime(deleteAt).slice(0, -3)} UTC${waits ? ' at the earliest' : ''}`;
  return (
    `${who} are barred${waits ? '' : ' now'}, and groups lose their members. Their logonids and roles are deleted on ` +
    `${date}. Undoing the change before then brings them back.`
  );
}

function listOf<T extends SetMember>(
  title: string,
  members: readonly T[],
  [detailHeading, detailOf]: readonly [string?, ((member: T) => string)?] = [],
): PreviewNameList {
  const first = members.slice(0, NAMES_SHOWN).map((member) => ({ ...member, detail: detailOf?.(member) ?? '' }));
  return { title, detailHeading, first, more: members.length - first.length };
}

function howMany(members: readonly SetMember[], kind: EntryKind): number {
  return members.filter((member) => member.kind === kind).length;
}
