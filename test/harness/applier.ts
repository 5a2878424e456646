// A security database with an Applier on it, and no wire.
import { onTestFinished } from 'vitest';
import { EmbeddedAcf2 } from '../../src/acf2/embedded/embedded-acf2.js';
import { runAcf } from '../../src/acf2/embedded/processor.js';
import { loadText } from '../../src/config/members/load.js';
import { ownershipPolicy } from '../../src/gateway/ownership/policy.js';
import { Applier } from '../../src/gateway/receiver/run/applier.js';
import { Scripts } from '../../src/gateway/receiver/scripts/runner.js';
import { Site } from '../../src/support/site.js';
import type { Clock } from '../../src/support/time.js';
import { numbered, type Draft } from './events.js';
import { quickHasher } from './hasher.js';

export function makePlatform(statements = '', folder = '.', clock?: Clock) {
  const host = EmbeddedAcf2.create(':memory:', { hasher: quickHasher() });
  const { settings } = loadText(`PROVISIONING 127.0.0.1\n${statements}`);
  const policy = ownershipPolicy(settings, settings);
  const scripts = new Scripts(policy, new Site(folder), host.view);
  onTestFinished(() => {
    scripts.close();
    host.close();
  });
  let nextId = 1;
  const applier = (journal = 'J1', lease = 1) =>
    new Applier({
      settings,
      policy,
      host,
      scripts,
      fence: { scope: journal, lease },
      signal: new AbortController().signal,
      onRetried: () => {},
      clock,
    });
  const send = (...drafts: Draft[]) => applier().apply(drafts.map((draft) => numbered(draft, nextId++)));
  return {
    host,
    view: host.view,
    settings,
    applier,
    send,
    results: async (...drafts: Draft[]) => (await send(...drafts)).map(({ result }) => result),
    fields: (logonid: string) => host.view.logonid(logonid)?.fields,
    /** Whether ACF2 alone would let the user in. */
    admits: async (logonid: string, password: string) => (await host.systemEntry({ logonid, password })).allowed,
    async acf(...cards: string[]) {
      const { failed, lines } = await runAcf(host, cards.join('\n'));
      if (failed) throw new Error(lines.join('\n'));
    },
  };
}
