// Whether each server will tell the core of changes, and holds all of baseDn itself.
import { printable } from '../../../support/errors.js';
import { systemClock } from '../../../support/time.js';
import { openFeed } from '../../directory/ldap/open-feed.js';
import { anyOf } from '../../directory/ldap/searcher.js';
import type { DirectoryCheck, DirectoryFinding } from './check.js';

/** Every Active Directory refers to these, which hold no users. */
const SYSTEM_PARTITION = /^(?:CN=Configuration|DC=DomainDnsZones|DC=ForestDnsZones),/i;

export const changesCheck: DirectoryCheck = {
  name: 'changes',
  async run({ directory, settings, urls }) {
    const { servers, preset, replicas } = directory.parts;
    const findings: DirectoryFinding[] = [];
    for (const replica of replicas.filter(({ url }) => urls.has(url))) {
      const { url } = replica;
      const feed = await openFeed(replica, { servers, settings, preset, clock: systemClock });
      if (feed.name !== undefined) feed.close();
      if (feed.shortfall === undefined)
        findings.push({ status: 'ok', url, text: `${url} tells of changes by ${feed.name}.` });
      else {
        const text = `${url} must be swept for deletions, since ${feed.shortfall.reason}. In a large directory that is slow and costly.`;
        findings.push({ status: 'warning', url, text, fix: feed.shortfall.mend });
      }
    }
    return findings;
  },
};

export const referralsCheck: DirectoryCheck = {
  name: 'referrals',
  async run({ directory, settings: { baseDn: base } }) {
    // Referrals come whatever the filter is, so this one matches nothing.
    const search = { base, scope: 'sub', filter: anyOf('objectClass', ['referral']), attributes: [] } as const;
    const { referrals } = await directory.parts.searcher.allWithReferrals(search);
    return [...new Set(referrals)]
      .filter((dn) => !SYSTEM_PARTITION.test(dn))
      .map((dn) => ({
        status: 'warning',
        text: `"${printable(dn)}" is on another server. Its users are not added, changed or deleted.`,
        fix: 'If it has users that the platforms need, use a server that holds a replica of it.',
      }));
  },
};
