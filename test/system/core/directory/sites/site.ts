// A real core and gateway on a real directory server, and the few words in which tests change any of the three servers.
import { readFileSync, writeFileSync } from 'node:fs';
import { afterAll, beforeAll, expect } from 'vitest';
import { EmbeddedAcf2 } from '../../../../../src/acf2/embedded/embedded-acf2.js';
import { Admin } from '../../../../../src/core/admin/admin.js';
import { checkDirectory } from '../../../../../src/core/admin/directory-check/check-directory.js';
import { openModel } from '../../../../../src/core/model/model.js';
import { localActor } from '../../../../../src/site/create/local-actor.js';
import { silentLog } from '../../../../../src/support/log.js';
import type { Site } from '../../../../../src/support/site.js';
import type { LdapLogin, startLdapServer } from '../../../../harness/ldap-server.js';
import { captureLog } from '../../../../harness/log.js';
import { runningSite } from '../../../../harness/running-site.js';
import { eventually } from '../../../../harness/wait.js';

export const [FIRST, SECOND, THIRD] = ['Sample-word-1', 'Sample-word-2', 'Sample-word-3'];

type Server = Awaited<ReturnType<typeof startLdapServer>> & { settings: { bindPasswordFile: string; baseDn: string } };

/** Each method but `start` and `hide` gives LDIF. */
export interface DirectoryKind {
  /** Three wrong passwords lock a user out, and a password of four characters is too short. */
  start(): Promise<Server>;
  /** May reset passwords. */
  helpdesk: LdapLogin;
  /** The one that `disable` writes. */
  stateAttribute: string;
  nameAttribute: string;
  userDn(name: string): string;
  groupDn(name: string): string;
  /** With the password FIRST. */
  person(name: string): string;
  group(name: string, members: string[]): string;
  rename(name: string, newName: string): string;
  disable(name: string): string;
  enable(name: string): string;
  expire(name: string): string;
  /** As an administrator would, but the password has not expired. */
  setPassword(dn: string, password: string): string;
  /** Keeps the core's account from reading an attribute of the entry. Resolves to a function that undoes it. */
  hide(server: Server, dn: string, attribute: string): Promise<() => Promise<unknown>>;
}

/** What "fanout admin directory check --json" would print. */
export async function checkOf(site: Site) {
  const model = await openModel(site);
  return checkDirectory(new Admin({ site, model, audit: silentLog }, localActor())).finally(() => model.close());
}

async function start(kind: DirectoryKind, server: Server) {
  const { log, entries } = captureLog();
  const running = await runningSite({
    log,
    prepare({ site }) {
      const directory = { ...server.settings, sweepSeconds: 0.5, connectSeconds: 30, requestSeconds: 30 };
      const settings = { directory, pollSeconds: 0.2, deletePendingSeconds: 0, deletionGuard: { share: 1 } };
      writeFileSync(
        site.coreSettings,
        JSON.stringify({ ...JSON.parse(readFileSync(site.coreSettings, 'utf8')), ...settings }),
      );
    },
  });
  const { core } = running;
  const client = await running.client();
  const acf2 = EmbeddedAcf2.open(running.site.database('acf2'));
  const fields = (name: string) => acf2.view.logonid(name.toUpperCase())?.fields;
  let markers = 0;

  async function add(...names: string[]) {
    await server.apply(names.map(kind.person).join(''));
    await eventually(() => expect(names.filter((name) => !fields(name))).toEqual([]));
  }

  return {
    ...running,
    server,
    client,
    acf2,
    entries,
    fields,
    add,
    /** Such as "0 directory": the code, and whose check decided. */
    async logon(name: string, password: string, newPassword?: string) {
      const { code, decidedBy } = await client.logon(name, password, newPassword);
      return `${code} ${decidedBy}`;
    },
    /** The gateway's last audit entry of a logon by this user. */
    audited: (name: string) => entries.findLast(({ id, subject }) => id === 'FOG030I' && subject === name),
    /** Runs a Trawl, and resolves once the Receiver has applied all that came of it. */
    async trawl() {
      const { id } = await core.model.trawls.request('a test');
      await core.catchUp();
      await eventually(async () => expect(await core.model.trawls.get(id)).toMatchObject({ state: 'done' }));
      // Events are applied in order, so this user's comes after all of the Trawl's.
      await add(`marker${++markers}`);
    },
    async inOutage(test: () => Promise<void>) {
      await server.stop('SIGKILL');
      try {
        await test();
      } finally {
        await server.start();
        await eventually(async () => expect((await client.checkPassword('anchor', FIRST)).code).toBe(0));
      }
    },
  };
}

export type DirectorySite = Awaited<ReturnType<typeof start>>;

/** Starts a site for the tests of a file. Each of them makes its own users. */
export function siteOn(kind: DirectoryKind) {
  let server: Server | undefined;
  const site = {} as DirectorySite;
  beforeAll(async () => {
    server = await kind.start();
    await server.apply(kind.person('anchor'));
    Object.assign(site, await start(kind, server));
  }, 600_000);
  afterAll(async () => {
    site.acf2?.close();
    await site.stop?.();
    await server?.close();
  });
  return site;
}
