import type { Command } from 'commander';
import { readMessagePages, type ExplainedMessage } from '../../support/message-pages.js';
import { decodeQuietly } from '../../support/text.js';
import { messageIdsIn, unknownIdError } from '../arguments/message-ids.js';
import { readStandardInput } from '../terminal/input.js';
import { print, printJson } from '../terminal/output.js';

const SEVERITIES: Readonly<Record<string, string>> = { I: 'information', W: 'warning', E: 'error' };

export function define(command: Command): void {
  command
    .argument('<id...>', 'message ids, or a line of a log; "-" is standard input')
    .option('--json', 'print JSON')
    .action(async (words: string[], { json }: { json?: boolean }) => {
      const typed = words.join(' ');
      const text = typed === '-' ? decodeQuietly(await readStandardInput(), 'Standard input').text : typed;
      const ids = messageIdsIn(text);
      if (ids.length === 0) throw unknownIdError(text);
      const rows = readMessagePages();
      const rowsOf = (wanted: readonly string[]): ExplainedMessage[] =>
        wanted.flatMap((id) => rows.filter((row) => row.id === id));
      const messages = rowsOf(ids);
      // A fix such as "See FOG014E" should not take a second command.
      const named = messageIdsIn(messages.map(({ fix }) => fix).join(' '));
      const related = rowsOf(named.filter((id) => !ids.includes(id)));
      if (json) return printJson({ messages: messages.map(withSeverity), related: related.map(withSeverity) });
      print([...messages.map(describe), ...related.map((row) => `See also ${describe(row)}`)].join('\n\n'));
    });
}

/** ACF2's own ids have no letter for it. */
function withSeverity({ id, ...row }: ExplainedMessage): ExplainedMessage & { readonly severity: string | null } {
  return { id, severity: SEVERITIES[id.slice(-1)] ?? null, ...row };
}

function describe(row: ExplainedMessage): string {
  const { id, severity, topic, cause, fix, page } = withSeverity(row);
  return [
    `${id}${severity === null ? '' : ` (${severity})`}: ${topic}`,
    `  Cause  ${cause}`,
    `  Fix    ${fix || 'None is needed'}`,
    `  Page   ${page}`,
  ].join('\n');
}
