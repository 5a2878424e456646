// A store of schema version 1, as the release that had it left it. version-1/make.js says what it holds.
import { it } from 'vitest';
import { siteWith, expectWhole, sqliteRows } from './version-1/saved-store.js';

it('opens whole on SQLite, and its core goes on where it was', async () => {
  const site = siteWith({}, 'core', 'directory');
  await expectWhole(site, sqliteRows(site));
});
