import { Option, type Command } from 'commander';
import type { CensusEntry, CensusFilter, CensusPlacement } from '../../core/model/census.js';
import { table } from '../terminal/table.js';
import { adminAction, withPaging, pageReport } from './subcommand.js';

export function defineCensus(command: Command): void {
  command
    .argument('[text]', 'part of a name or DN')
    .addOption(new Option('--kind <kind>', 'only these').choices(['user', 'group']))
    .option('--set <name>', 'only those in this Platform Set')
    .option('--leaving', 'only those whose deletion is held');
  adminAction<CensusFilter>(withPaging(command), async ({ admin, name: text, flags }) => {
    const page = await admin.census.search({ ...flags, text });
    const lines = table(page.items, 'The Census has no such entry.', {
      NAME: ({ name }) => name,
      KIND: ({ kind, disabled }) => (disabled ? `${kind}, disabled` : kind),
      SETS: (entry) => entry.sets.map((placed) => standing(entry, placed)).join(', '),
      DN: ({ dn }) => dn,
    });
    return pageReport(page, lines);
  });
}

function standing(entry: CensusEntry, { set, name, state }: CensusPlacement): string {
  return `${set}${name === entry.name ? '' : ` as ${name}`}${state === 'active' ? '' : ` (${state})`}`;
}
