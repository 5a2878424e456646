// What each platform's last reconciliation has found.
import { html } from 'hono/html';
import { counted } from '../../admin/operations/overview.js';
import { countDifferences, type ReconciliationSummary } from '../../model/reconciliations.js';
import type { PlatformStatus } from '../../model/status.js';
import { badge, count, facts, linkTo, note, section, time } from '../html/components.js';
import type { Content, Html } from '../html/components.js';
import { sortedTable } from '../html/sorting.js';
import type { WebContext } from '../request/context.js';

/** For the overview. */
export function reconciliationTable(c: WebContext, platforms: readonly PlatformStatus[]): Content {
  const rows = platforms.flatMap(({ name, reconciliation }) => (reconciliation ? { name, ...reconciliation } : []));
  if (rows.length === 0) return undefined;
  return section(
    'Reconciliations',
    sortedTable(
      c,
      rows,
      '',
      [
        ['Platform', ({ name }) => linkTo('platforms', name), ({ name }) => name],
        ['Result', verdictOf, countDifferences],
        ['Active leavers', ({ leavers }) => count(leavers), ({ leavers }) => leavers, 'number'],
        ['Orphans', ({ orphans }) => count(orphans), ({ orphans }) => orphans, 'number'],
        ['Unknown', ({ unknown }) => count(unknown), ({ unknown }) => unknown, 'number'],
        ['Reported (UTC)', ({ reportedAt }) => time(reportedAt), ({ reportedAt }) => reportedAt],
      ],
      'sort-reconciliations',
    ),
  );
}

/** For a platform's own page. */
export function reconciliationSection(last: ReconciliationSummary | null): Html {
  const title = 'Last reconciliation';
  if (!last) {
    return section(title, note('There has been none. Run ', html`<code>fanout reconcile</code>`, ' on the platform.'));
  }
  return section(
    title,
    note(verdictOf(last), ` among ${counted(last.logonids, 'logonid')}, reported at `, time(last.reportedAt), ' UTC.'),
    facts([
      ['Active leavers', count(last.leavers)],
      ['Orphans', count(last.orphans)],
      ['Missing from ACF2', count(last.missing)],
      ['Not adopted', count(last.unlinked)],
      ['Not renamed', count(last.renamed)],
      ['Changed fields', count(last.changedFields)],
      ['Extra role members', count(last.extraMembers)],
      ['Missing role members', count(last.missingMembers)],
      ['Unknown', count(last.unknown)],
      ['The host’s own', count(last.hostOwned)],
    ]),
    note('On the platform, ', html`<code>fanout reconcile --last</code>`, ' lists them.'),
  );
}

function verdictOf(summary: ReconciliationSummary): Html {
  const differences = countDifferences(summary);
  if (differences > 0) return badge(summary.leavers > 0 ? 'bad' : 'warn', counted(differences, 'difference'));
  return summary.unknown > 0 ? badge('warn', 'not all read') : badge('good', 'no differences');
}
