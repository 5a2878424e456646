// Makes the data in this folder with a built copy of commit d842e89, whose core has version 1 of the schema:
//
//   node test/core/store/version-1/make.js FOLDER_OF_THAT_COPY postgres://URL_OF_AN_EMPTY_DATABASE
//
// It needs pg_dump. The site has the group ops and the users u0 to u19. u19 is excluded and pending deletion, u0 to
// u11 are deleted and held by the guard, and a disableUser of u18 is parked.
import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';

const [release, url] = process.argv.slice(2);
const released = (path) => import(pathToFileURL(join(release, 'dist', path)).href);
const save = (name, content) => writeFileSync(new URL(name, import.meta.url), content);
const { startTemporarySite } = await released('cli/site/temporary-site.js');
const { loadCoreSettings, writeCoreSettings } = await released('core/settings.js');
const { openModel } = await released('core/model/model.js');
const { continueFullSync } = await released('core/journal/population.js');
const { recordResults } = await released('core/journal/parking.js');
const { copyToPostgres } = await released('core/store/copy.js');

const names = Array.from({ length: 20 }, (_, index) => `u${index}`);
const dn = (name) => `uid=${name},ou=people,o=acme`;
const people = names.map((name) => `dn: ${dn(name)}\nobjectClass: inetOrgPerson\nuid: ${name}\ncn: ${name}\n\n`);
const ops = `dn: cn=ops,o=acme\nobjectClass: groupOfNames\ncn: ops\nmember: ${dn('u17')}\n\n`;

/** The store begins afresh, so that it holds no secret and nothing of the machine that made it. */
async function prepare({ site }) {
  writeCoreSettings(site, { ...loadCoreSettings(site), deletePendingSeconds: 3600, pollSeconds: 3600 });
  rmSync(site.database('core'));
  const fresh = await openModel(site);
  await fresh.searches.create({ name: 'all', kind: 'container', dn: '' });
  await fresh.sets.create({ name: 'DEFAULT', searches: ['all'] });
  const key = Buffer.from('0123456789ABCDEF', 'hex');
  await fresh.platforms.create({ name: 'SYSA', set: 'DEFAULT', addresses: ['127.0.0.1'], key });
  await fresh.close();
}

const users = { bytes: Buffer.from(people.join('') + ops), source: 'users.ldif' };
const { site, core, stopCore, stop } = await startTemporarySite({ gateway: false, users, prepare });
const { model, directory } = core;
const { id, setId } = await model.platforms.get('SYSA');

async function report(result) {
  const { items } = await model.journals.events('SYSA');
  const results = items.map((event) => ({ id: event.id, result, reason: 'No room' }));
  await model.store.write((tx) => recordResults(tx, id, results));
}

await model.store.write((tx) => continueFullSync(tx, id, setId));
await model.exclusions.add({ kind: 'name', value: 'u19' });
await core.catchUp();
await report('success');
await directory.manager.setDisabled('u18', true);
for (const name of names.slice(0, 12)) await directory.manager.delete(name);
await core.catchUp();
await report('error');
await stopCore();

await copyToPostgres(site, { type: 'postgres', url });
save('core.pgsql.gz', gzipSync(execFileSync('pg_dump', ['--inserts', '--no-owner', '--no-privileges', url])));
for (const name of ['core', 'directory']) save(`${name}.db.gz`, gzipSync(readFileSync(site.database(name))));
await stop();
