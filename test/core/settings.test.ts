import { rmSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { openModel } from '../../src/core/model/model.js';
import { loadCoreSettings, writeDefaultCoreSettings } from '../../src/core/settings/settings.js';
import { openSqlite } from '../../src/support/sqlite.js';
import { fanout } from '../harness/cli.js';
import { makeCoreSite } from '../harness/core.js';

describe('core.json', () => {
  it('is read back as it was written, also from Windows', async () => {
    const { site } = await makeCoreSite();
    const written = writeDefaultCoreSettings(site, 4000);
    expect(written).toMatchObject({
      listen: { host: '127.0.0.1', port: 4000 },
      web: { port: 4002 },
      database: { type: 'sqlite' },
    });
    writeFileSync(site.coreSettings, `\uFEFF${JSON.stringify(written, null, 2).replaceAll('\n', '\r\n')}`, 'utf16le');
    expect(loadCoreSettings(site)).toEqual(written);
    rmSync(site.coreSettings);
    expect(() => loadCoreSettings(site)).toThrow('is not the site of a core');
  });

  it.each([
    ['{"format": 2, "new": 1}', 'gives format 2; this release knows 1'],
    ['[]', 'gives format none'],
    ['{"format": 1,\n"pollSecs": 1}', 'line 2: "pollSecs" is not a setting (did you mean "pollSeconds"?)'],
    ['{\n"format": "1"}', 'line 2: format: must be a number, without quotes'],
    ['{"format": 1,\n"directory": {\n"type": "ad"}}', 'line 3: directory.type: must be one of "embedded", "ldap"'],
    ['{"format": 1, "deletionGuard": {"share": 10}}', 'deletionGuard.share'],
    ['{"format": 1, "attributes": ["cn", "userPassword"]}', 'attributes.1: must be'],
    ['{"format": 1,\n"database": {"url": "postgres://a:hush@b",}}', 'not JSON, at line 2'],
    ['{"format": 1, "database": {"url": hush}}', 'not JSON'],
    ['{"format": 1, "database": {"type": "postgres", "url": "mysql://a:hush@127.0.0.1/x"}}', 'database.url'],
    [
      '{"format": 1, "database": {"type": "postgres", "url": "postgres://a:1/hush@127.0.0.1/x"}}',
      'URL of the database is malformed',
    ],
  ])('%s is refused, with no password shown', async (content, text) => {
    const { site } = await makeCoreSite();
    writeFileSync(site.coreSettings, content);
    const error = await (async () => openModel(site))().catch((caught) => caught);
    expect(error.message).toContain(text);
    expect(`${error.message} ${error.stack}`).not.toContain('hush');
  });

  it('leads to a clear message if its database is from a later release', async () => {
    const { site } = await makeCoreSite();
    openSqlite(site.database('core')).exec('INSERT INTO schema_version VALUES (99)').close();
    expect(await fanout(['core', '--site', site.root])).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/FOC003E .*version 99.*\nUpgrade/),
    });
  });
});
