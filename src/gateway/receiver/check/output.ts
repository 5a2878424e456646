// Check mode's plan, as lines for a person and as a batch job.
import { describeCommand, withoutUnsafeFields } from '../../../acf2/model/cards.js';
import type { FieldTable } from '../../../acf2/model/fields.js';
import { renderJob } from '../../../acf2/model/job.js';
import { hasInsertPassword, withInsertPasswords } from '../../../acf2/model/random-password.js';
import type { MemberSettings } from '../../../config/settings.js';
import { printable } from '../../../support/errors.js';
import { formatMessage } from '../../../support/message-ids.js';
import { describeSides } from '../../ownership/listing.js';
import type { CheckPlan, PlanStep } from './check.js';
import { describeCounts, describeEvent } from '../run/receiver-log.js';

export interface CheckJob {
  /** Each at most 72 columns. */
  readonly cards: readonly string[];
  /** What could not go on a card. The job says so too, in comments. */
  readonly omissions: readonly string[];
  readonly holdsPasswords: boolean;
}

export function* planLines({ steps, counts, absent, held }: CheckPlan): Generator<string> {
  let commandCount = 0;
  for (const step of steps) {
    const { result, reason, commands, scripts } = step;
    yield printable(`${describeEvent(step)}: ${result}${reason === undefined ? '' : `. ${reason}`}`);
    for (const command of commands) yield `    ${describeCommand(command)}`;
    for (const script of scripts) yield printable(`    Script, not run: ${script}`);
    commandCount += commands.length;
  }
  for (const { kind, name } of absent) {
    const fate = kind === 'role' ? 'leaves it' : 'bars it, and does not delete it';
    yield `The ${kind} ${name} is no longer in the population. A Full Sync ${fate}.`;
  }
  for (const row of held) yield printable(`Held: ${describeSides(row)}. ${row.reason}`);
  if (held.length > 0)
    yield formatMessage({ id: 'FOR008W', text: `Adoptions that would wait for "fanout links": ${held.length}.` });
  const commands = `${commandCount} ACF ${commandCount === 1 ? 'command' : 'commands'}`;
  yield formatMessage({
    id: 'FOR005I',
    text: `A Full Sync would take ${describeCounts(counts)} and ${commands}. Nothing was changed.`,
  });
}

export function planJob(
  { steps }: { readonly steps: readonly Pick<PlanStep, 'kind' | 'name' | 'commands'>[] },
  settings: MemberSettings,
  fieldTable: FieldTable,
): CheckJob {
  const options = {
    codePage: settings.codePage,
    dateOrder: settings.acf2DateFormat,
    sysid: settings.acf2Sysid,
    archive: settings.acf2Archive,
    fieldTable,
  };
  const omissions: string[] = [];
  const commands = steps.flatMap((step) =>
    (settings.acf2InsertPassword ? withInsertPasswords(step.commands) : step.commands).map((command) =>
      withoutUnsafeFields(command, options, (why) => omissions.push(`${describeEvent(step)}: ${why}`)),
    ),
  );
  const cards = renderJob(commands, { ...options, jobCards: settings.jobCards, comments: omissions });
  return { cards, omissions, holdsPasswords: commands.some(hasInsertPassword) };
}
