// The three kinds of server in the same terms, and a core that follows one.
import { expect } from 'vitest';
import type { Model } from '../../../../../src/core/model/model.js';
import type { ProtocolSession } from '../../../../../src/transport/session.js';
import * as ds389 from '../../../../harness/389-ds.js';
import { standardModel, startCoreSite } from '../../../../harness/core.js';
import { ldifRecord, modify } from '../../../../harness/ldif.js';
import { findProgram } from '../../../../harness/outside.js';
import { attach } from '../../../../harness/platform-session.js';
import * as samba from '../../../../harness/samba.js';
import * as slapd from '../../../../harness/slapd.js';
import { eventually } from '../../../../harness/wait.js';

export const { BASE, PEOPLE, GROUPS } = slapd;
export type Server = slapd.Slapd | samba.Samba | ds389.Ds389;

const missingOf = (programs: string[]) =>
  programs.every((program) => findProgram(program)) ? undefined : `not installed: ${programs.join(', ')}`;

const userDn = (name: string) => `uid=${name},${PEOPLE}`;
export const groupDn = (name: string) => `cn=${name},${GROUPS}`;
const posix = (name: string, gid: number) =>
  `objectClass: posixAccount\nuidNumber: 1\ngidNumber: ${gid}\nhomeDirectory: /home/${name}`;

const standard = {
  userDn,
  person: (name: string) => slapd.personLdif(name, undefined, posix(name, 1)),
  /** Members are DNs. A group of this class cannot be empty. */
  group: (name: string, members: string[]) =>
    ldifRecord(
      groupDn(name),
      ...['objectClass: groupOfNames', 'objectClass: extensibleObject', `cn: ${name}`],
      ...[...members, slapd.POLICY].map((dn) => `member: ${dn}`),
    ),
  makePrimary: async (server: Server, user: string, group: string) =>
    void (await server.apply(
      modify(groupDn(group), 'replace', 'gidNumber', '700') + modify(userDn(user), 'replace', 'gidNumber', '700'),
    )),
};

export const OPENLDAP = {
  ...standard,
  missing: missingOf(slapd.SLAPD_PROGRAMS),
  dataFolder: 'data',
  disable: (name: string) => modify(userDn(name), 'replace', 'pwdAccountLockedTime', '000001010000Z'),
};

export const DS389 = {
  ...standard,
  missing: missingOf(ds389.DS389_PROGRAMS),
  dataFolder: 'db',
  disable: (name: string) => modify(userDn(name), 'replace', 'nsAccountLock', 'true'),
};

export const SAMBA: typeof OPENLDAP = {
  missing: samba.SAMBA_MISSING,
  dataFolder: 'private',
  userDn: samba.userDn,
  person: (name) => samba.personLdif(name),
  group: (name, members) => samba.groupLdif(name, members),
  disable: (name) => modify(samba.userDn(name), 'replace', 'userAccountControl', `${0x222}`),
  async makePrimary(server, user, group) {
    const found = await server.tool('ldapsearch', ['-b', groupDn(group), '-s', 'base', 'primaryGroupToken']);
    const [, token] = /^primaryGroupToken: (\d+)/m.exec(found)!;
    const dn = samba.userDn(user);
    await server.apply(modify(groupDn(group), 'add', 'member', dn) + modify(dn, 'replace', 'primaryGroupID', token));
  },
};

/** A core with no deletion guard, so that only its own care keeps anybody from being deleted. */
export async function follow(directory: object, setUp = (model: Model) => standardModel(model, PEOPLE)) {
  const patient = { connectSeconds: 30, requestSeconds: 30 };
  const settings = { directory: { ...patient, ...directory } as Server['settings'], deletionGuard: { share: 1 } };
  const site = await startCoreSite({ settings, setUp });
  const session = await site.connect();
  return { ...site, population: await (await attach(session)).news(), ...expectations(site.core, session) };
}

export function expectations(core: { catchUp(): Promise<void> }, session: ProtocolSession) {
  // Attached anew, since a lease may not outlast the restart of a server.
  const news = async () => (await core.catchUp(), (await attach(session)).news());
  return {
    news,
    /** Polls until these events have come, in any order, and no others. */
    async expectNews(...expected: string[]) {
      const seen: string[] = [];
      const poll = async () => seen.push(...(await news()));
      await eventually(async () =>
        expect(await poll(), `${seen} of ${expected}`).toBeGreaterThanOrEqual(expected.length),
      );
      expect(seen.sort()).toEqual(expected.sort());
    },
  };
}
