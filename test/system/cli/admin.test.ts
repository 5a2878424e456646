import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { createSite } from '../../../src/site/create/create-site.js';
import { readInitialPasswords } from '../../../src/site/create/initial-passwords.js';
import { Logins } from '../../../src/core/admin/authentication/logins.js';
import { openModel } from '../../../src/core/model/model.js';
import { silentLog } from '../../../src/support/log.js';
import { Site } from '../../../src/support/site.js';
import { loadCredentials } from '../../../src/transport/credentials.js';
import { adminSite } from '../../harness/admin.js';
import { adminOn } from '../../harness/admin-command.js';
import { runCore } from '../../harness/core.js';
import { fanout } from '../../harness/cli.js';
import { usePostgres } from '../../harness/databases.js';
import { names, person, remove, userDn } from '../../harness/ldif.js';
import { describeWithPrograms } from '../../harness/outside.js';
import { attach, check } from '../../harness/platform-session.js';
import { POSTGRES_PROGRAMS } from '../../harness/postgres.js';
import { scratch } from '../../harness/scratch.js';
import { eventually } from '../../harness/wait.js';

const run = (site: Site, line: string, input?: string) =>
  fanout(['--site', site.root, 'admin', ...line.split(' ')], { input });

it('manages Search objects, sets and platforms, and shows a key only when asked', async () => {
  const { text, json } = adminOn((await adminSite({ ldif: person('ann') })).site);
  await expect(text('searches add next --dn ou=next,o=acme')).rejects.toThrow('FOW030E');
  expect(await json('searches add next --dn ou=next,o=acme --unchecked')).toMatchObject({ covers: null });
  await text('searches remove next');
  expect(await json('searches add staff --dn .people.acme --depth 0 --no-groups')).toMatchObject({
    dn: 'ou=people,o=acme',
    covers: { users: 1, groups: 0 },
    depth: 0,
    includeGroups: false,
  });
  expect(await json('searches change staff --no-depth')).toMatchObject({ depth: null, includeGroups: false });
  await text('sets add TEST --search staff --search all --naming-attribute mvsId');
  expect(await json('sets change TEST --no-naming-attribute')).toMatchObject({
    searches: ['all', 'staff'],
    namingAttribute: null,
  });
  await text('platforms add SYSB --set test --address 192.0.2.1,::1 --codepage 37 --replicate-passwords');
  await text('platforms add-address SYSB 198.51.100.0/24');
  await text('platforms remove-address SYSB ::1');
  expect(await json('platforms change SYSB --max-connections 4')).toEqual({
    name: 'SYSB',
    set: 'TEST',
    addresses: ['192.0.2.1', '198.51.100.0/24'],
    codePage: 'IBM037',
    replicatePasswords: true,
    maxConnections: 4,
    previousKeyUntil: null,
  });
  const old = (await text('platforms show-key SYSB')).trim();
  const rotated = await json('platforms rotate-key SYSB --grace 2h');
  expect(Math.round((rotated.previousKeyUntil - Date.now()) / 3_600_000)).toBe(2);
  const { key } = await json('platforms show-key SYSB');
  expect(key).not.toBe(old);
  const shown = [
    rotated,
    await json('platforms'),
    await json('status'),
    await text('platforms'),
    await json('audit --changes'),
  ];
  expect(JSON.stringify(shown)).not.toMatch(new RegExp(`${old}|${key}`));

  await expect(text('platforms remove-address SYSB 198.51.100.7')).rejects.toThrow("not on the platform's list");
  await expect(text('platforms remove SYSA SYSB')).rejects.toThrow('too many arguments');
  await expect(text('platforms rotate-key SYSB --grace 7')).rejects.toThrow('a number and a unit');
  await expect(text('platforms delete SYSB')).rejects.toThrow('no subcommand "delete"');
  await expect(text('sets change TEST')).rejects.toThrow('No change');
  await expect(text('sets remove TEST')).rejects.toThrow('still has SYSB');
  for (const line of ['platforms remove SYSB', 'sets remove TEST', 'searches remove staff']) await text(line);
  expect(await json('searches list')).toMatchObject([{ name: 'all' }]);
});

it('follows a Trawl, decides on its deletions, and says when no core is running', async () => {
  const users = names(20);
  const ldif = [...users.map((name) => person(name)), person('u0', {}, 'twins'), person('red\x1b[31m')].join('');
  const { site, manager } = await adminSite({ ldif });
  const { text, json } = adminOn(site);
  expect(await text('trawl start')).toContain('FOW013W No core is running. Trawl 1 waits');
  await expect(text('trawl watch')).rejects.toThrow('FOW013W');
  const { core } = await runCore(site);
  expect(await text('trawl watch')).toMatch(/1 +done .* 22 +21 /);
  expect(await text('census red')).toMatch(/^red\\u001b\[31m +user +DEFAULT/m);
  expect(await text('census --limit 2')).toMatch(/There is more: add --after \d+/);
  expect((await json('exceptions')).items).toMatchObject([{ name: 'u0', reason: 'duplicate' }, { reason: 'illegal' }]);

  await manager.importLdif(
    users
      .slice(5)
      .map((name) => remove(userDn(name)))
      .join(''),
  );
  const held = async () => /holds 15 deletions[^]*approve (\d+)[^]*Exit 1/.exec(await text('trawl start --wait'))![1];
  expect(await text(`trawl reject ${await held()}`)).toContain('rejected');
  const id = await held();
  expect((await json('census --leaving')).items).toHaveLength(15);
  expect(await text('status')).toContain(`Trawl ${id} needs approval for 15 deletions.`);
  expect(await text(`trawl approve ${id} --wait`)).toMatch(/done .* 15 /);

  await text('exceptions exclude --dn', userDn('u0', 'twins'));
  expect(await json('exceptions exclusions')).toEqual([{ kind: 'dn', value: userDn('u0', 'twins') }]);
  await core.catchUp();
  expect(await text('exceptions')).toMatch(
    /^NAME .*\nred\\u001b\[31m +DEFAULT +illegal .* cannot name a logonid: .*\n$/,
  );
});

it('sends parked events again or clears them, and finds that in the audit trail', async () => {
  const { site } = await adminSite({ ldif: ['ann', 'bob', 'cy'].map((name) => person(name)).join('') });
  const { text, json } = adminOn(site);
  const { core, connect } = await runCore(site);
  await core.ready;
  const receiver = await attach(await connect());
  const ids = (await receiver.get()).events.map(({ id }) => id);
  await receiver.put(ids.map((id) => ({ id, result: 'error', reason: 'No room' })));
  expect(await text('events list SYSA')).toMatch(/parked +addUser +ann .* No room/);
  await expect(text('events clear SYSA')).rejects.toThrow('or --all');
  expect(await text(`events clear SYSA ${ids[1]}`)).toBe('Cleared 1 event.\n');
  expect(await json('events resend SYSA --all')).toEqual({ count: 2 });
  await core.catchUp();
  expect(await receiver.news()).toEqual(['addUser ann', 'addUser cy']);
  await eventually(async () => expect(await text('audit ejs0044i')).toMatch(/addUser bob .*from=the command line on/));
});

it('changes the embedded directory under a running core', async () => {
  const { site, changes } = await adminSite();
  const { text } = adminOn(site);
  const { core, connect } = await runCore(site);
  const platform = await connect();
  const file = join(scratch(), 'people.ldif');
  writeFileSync(file, person('ann', { lockedByIntruder: 'TRUE' }));
  const codeAfter = async (line: string, ...more: string[]) => {
    await text(`directory ${line}`, ...more);
    await core.catchUp();
    return check(platform, 'ann');
  };
  expect(await codeAfter('import', file)).toBe(6);
  expect([await codeAfter('unlock ann'), await codeAfter('disable ann'), await codeAfter('enable ann')]).toEqual([
    0, 5, 0,
  ]);
  expect((await run(site, 'directory password ann', 'Another-pw2\n')).status).toBe(0);
  expect(await check(platform, 'ann', 'Another-pw2')).toBe(0);
  const { stdout: exported } = await run(site, 'directory export --passwords');
  expect(await codeAfter('delete ann')).toBe(2);
  expect((await run(site, 'directory import -', exported)).stdout).toContain('1 added');
  await core.catchUp();
  expect(await check(platform, 'ann', 'Another-pw2')).toBe(0);
  expect(await changes('FOW16')).toHaveLength(8);
});

it('starts a site with an administrator, whose password the owner can replace', async () => {
  const { site } = await createSite({ folder: scratch(), port: 3451, samplePassword: () => 'Sample-pw1' });
  const model = await openModel(site);
  onTestFinished(() => model.close());
  const logIn = (password: string) =>
    new Logins(model.store, silentLog).check({ name: 'admin', password, address: '::1' });
  const first = readInitialPasswords(site).get('admin')!;
  expect(first).toMatch(/^\w{16}$/);
  await logIn(first);
  expect(await run(site, 'administrators password admin', 'short\n')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('12 to'),
  });
  expect((await run(site, 'administrators password admin', 'a longer sample\n')).status).toBe(0);
  await expect(logIn(first)).rejects.toThrow('wrong');
  await logIn('a longer sample');
  expect(await adminOn(site).json('certificates')).toMatchObject([
    { name: 'CORE1' },
    { name: 'LOCAL' },
    { name: 'SYSA' },
  ]);
});

it("gives another core a certificate for a key that stays on that core's machine, and overwrites nothing", async () => {
  const { text } = adminOn((await adminSite()).site);
  const other = new Site(scratch());
  const certs = other.path('certs');
  await text('certificates request CORE2 --role core --out', certs);
  await text('certificates issue CORE2 --role core --out', certs, '--request', join(certs, 'core.csr'));
  expect(loadCredentials(other.credentials('core')).identity).toMatchObject({ role: 'core', name: 'CORE2' });
  await text('certificates issue APP --out', certs);
  await expect(text('certificates issue OTHER --out', certs)).rejects.toThrow('client.pem exists');
  expect(loadCredentials(other.credentials('client')).identity).toMatchObject({ role: 'client', name: 'APP' });
});

it('makes and cancels tokens, revokes certificates and renews the core', async () => {
  const { text, json } = adminOn((await adminSite()).site);
  expect(await text('tokens create sysa --life 15m')).toMatch(/--fingerprint [0-9A-F:]{95}\n[0-9a-f]{48}\n$/);
  const [{ id, expiresAt }] = await json('tokens');
  expect(Math.ceil((expiresAt - Date.now()) / 900_000)).toBe(1);
  await text(`tokens cancel ${id}`);
  expect(await json('tokens')).toEqual([]);
  const issue = () => json('certificates issue SYSA --role platform --out', scratch());
  const [first, second] = [await issue(), await issue()];
  expect(await json('certificates revoke', first.serial.toLowerCase())).toMatchObject([{ state: 'revoked' }]);
  expect(await json('certificates revoke --platform SYSA')).toMatchObject([{ serial: second.serial }]);
  expect((await json('certificates renew-core --host a.example --host b.example')).hosts).toContain('a.example');
});

describeWithPrograms(POSTGRES_PROGRAMS, 'with PostgreSQL', () => {
  const postgres = usePostgres();

  it('moves the store, and then works on the new one', async () => {
    const { site } = await adminSite();
    const { text, json } = adminOn(site);
    await expect(text('database move mysql://localhost/fanout')).rejects.toThrow('FOW012E');
    const moved = await text('database move', (await postgres().createDatabase()).url);
    expect(moved).toMatch(/^Copied \d+ rows to PostgreSQL[^]*An LDAP directory/);
    expect((await json('database show')).database).toMatch(/^PostgreSQL/);
    expect(await json('platforms')).toMatchObject([{ name: 'SYSA' }]);
  });
});

describeWithPrograms(['openssl'], 'with OpenSSL', () => {
  const openssl = (cwd: string, line: string) =>
    execFileSync('openssl', line.split(' '), { cwd, stdio: 'pipe' }).toString();

  it('signs its requests, in each form, and agrees on the fingerprint', async () => {
    const { text } = adminOn((await adminSite()).site);
    const folder = scratch();
    openssl(folder, 'req -new -newkey rsa:2048 -nodes -keyout key -subj /OU=core/CN=X -text -newhdr -out text');
    openssl(folder, 'req -in text -outform DER -out der');
    writeFileSync(
      join(folder, 'windows'),
      `\uFEFF${readFileSync(join(folder, 'text'), 'utf8').replaceAll('\n', '\r\n')}`,
      'utf16le',
    );
    for (const form of ['text', 'der', 'windows']) {
      const out = join(folder, `from-${form}`);
      await text('certificates issue APP --request', join(folder, form), '--out', out);
      expect(openssl(out, 'verify -CAfile ca.pem -purpose sslclient client.pem')).toContain('OK');
      expect(openssl(out, 'x509 -in client.pem -noout -subject -nameopt compat')).toContain('/OU=client/CN=APP');
    }
    const fingerprint = openssl(folder, 'x509 -in from-der/ca.pem -noout -fingerprint -sha256').split('=')[1];
    expect(await text('certificates fingerprint')).toBe(fingerprint);
  });
});
