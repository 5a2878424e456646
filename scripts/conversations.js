// What is said in each fixture. The answers are the real core's and gateway's.
//
// The core's fixtures that have no action can be played in the order of their names on one core, with no reload. So none
// may need a password that an earlier one has changed, and one that empties the journal fills it again for the next.
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { startGateway } from '../dist/gateway/gateway.js';
import { silentLog } from '../dist/support/log.js';
import { codePage } from '../dist/protocol/ebcdic.js';
import { createRequest } from '../dist/transport/authority.js';

/** A conversation on one connection, which ends with a go-away. */
export const session = (link, title, talk, dialing) => ({
  link,
  title,
  async talk(parties) {
    const opened = await parties.connect(dialing);
    await talk({ ...parties, ask: opened.ask });
    await opened.close('Done');
  },
});

export const logon = (ask, user, password, newPassword) => ask('logon', { user, password, newPassword });
export const check = (ask, user, password) => ask('checkPassword', { user, password });

async function passwordCalls({ ask, password, anotherPassword }) {
  const [wrong, changed, reset] = [anotherPassword(), anotherPassword(), anotherPassword()];
  for (const user of ['ALICE', 'CAROL', 'DAVE', 'ERIN']) await check(ask, user, password(user));
  await check(ask, 'ALICE', wrong);
  await check(ask, 'ALICE', '');
  await check(ask, 'NOBODY', anotherPassword());
  const change = (present, newPassword) => ask('changePassword', { user: 'ALICE', password: present, newPassword });
  await change(wrong, anotherPassword());
  await change(password('ALICE'), anotherPassword().slice(0, 3));
  await change(password('ALICE'), changed);
  await change(changed, password('ALICE'));
  await check(ask, 'ALICE', password('ALICE'));
  await check(ask, 'ALICE', changed);
  const resetBy = (admin, adminPassword) =>
    ask('resetPassword', { user: 'BOB', newPassword: reset, admin, adminPassword });
  await resetBy('ALICE', changed);
  await resetBy('HELPDESK', password('HELPDESK'));
  await check(ask, 'BOB', reset);
}

async function fullNameCalls({ ask, password, anotherPassword }) {
  const checkWithName = (user, typed) => ask('checkPassword', { user, password: typed, wantFullName: true });
  for (const user of ['ALICE', 'DAVE', 'ERIN']) await checkWithName(user, password(user));
  for (const user of ['ALICE', 'NOBODY']) await checkWithName(user, anotherPassword());
}

async function stampCalls({ ask, password, anotherPassword }) {
  const checkWithStamp = (typed) => ask('checkPassword', { user: 'BOB', password: typed, wantPasswordStamp: true });
  const [old, newPassword] = [password('BOB'), anotherPassword()];
  await checkWithStamp(old);
  await ask('changePassword', { user: 'BOB', password: anotherPassword(), newPassword: anotherPassword() });
  await checkWithStamp(old);
  await ask('changePassword', { user: 'BOB', password: old, newPassword });
  await checkWithStamp(old);
  await checkWithStamp(newPassword);
}

async function directoryCalls({ ask }) {
  for (const user of ['ALICE', 'NOBODY']) await ask('getContext', { user });
  for (const group of ['payroll', 'nothing']) await ask('groupMembers', { group });
  await ask('listEquivalences', { user: 'BOB' });
  for (const object of ['payroll', 'develop']) await ask('securityEquals', { user: 'ALICE', object });
  for (const attribute of ['Home Directory', 'userPassword'])
    await ask('readAttribute', { object: 'alice', attribute });
  for (const [trustee, rights] of [
    ['helpdesk', 'W'],
    ['bob', 'W'],
    ['bob', 'X'],
  ]) {
    await ask('rights', { trustee, object: 'alice', attribute: 'All Attributes Rights', rights });
  }
}

export const CONVERSATIONS = {
  'logon-right': session('gateway', 'The right password, twice', async ({ ask, password }) => {
    await logon(ask, 'ALICE', password('ALICE'));
    await logon(ask, 'ALICE', password('ALICE'));
  }),
  'logon-wrong': session('gateway', 'A wrong password, and an empty one', async ({ ask, anotherPassword }) => {
    await logon(ask, 'ALICE', anotherPassword());
    await logon(ask, 'ALICE', '');
  }),
  'logon-unknown': session('gateway', 'A name that nobody has', ({ ask, anotherPassword }) =>
    logon(ask, 'NOBODY', anotherPassword()),
  ),
  'logon-disabled': session('gateway', 'A disabled user, and one who is locked out', async ({ ask, password }) => {
    await logon(ask, 'DAVE', password('DAVE'));
    await logon(ask, 'ERIN', password('ERIN'));
  }),
  'logon-expired': session(
    'gateway',
    'An expired password needs a new one',
    async ({ ask, password, anotherPassword }) => {
      const changed = anotherPassword();
      await logon(ask, 'CAROL', password('CAROL'));
      await logon(ask, 'CAROL', password('CAROL'), changed);
      await logon(ask, 'CAROL', changed);
    },
  ),
  'logon-changed': session('gateway', 'A new password at entry', async ({ ask, password, anotherPassword }) => {
    const changed = anotherPassword();
    await logon(ask, 'BOB', password('BOB'), anotherPassword().slice(0, 3));
    await logon(ask, 'BOB', password('BOB'), changed);
    await logon(ask, 'BOB', password('BOB'));
    await logon(ask, 'BOB', changed);
  }),
  'logon-excluded': session(
    'gateway',
    "An excluded user is checked by ACF2's own password",
    async ({ ask, password, anotherPassword }) => {
      for (const user of ['IBMUSER', 'ALICE']) await ask('includeExclude', { user });
      await logon(ask, 'IBMUSER', password('IBMUSER'));
      await logon(ask, 'IBMUSER', anotherPassword());
    },
  ),
  'logon-local': session(
    'gateway',
    'With the core stopped, the stored password decides',
    async ({ ask, password, anotherPassword, act }) => {
      await logon(ask, 'ALICE', password('ALICE'));
      await act('stop-core');
      await logon(ask, 'ALICE', password('ALICE'));
      await logon(ask, 'ALICE', anotherPassword());
      await check(ask, 'ALICE', password('ALICE'));
    },
  ),
  'logon-unavailable': session(
    'gateway',
    'With the core stopped and no stored password, the answer is "unavailable"',
    async ({ ask, password, anotherPassword, act }) => {
      // The recorder withholds a name until a reply has shown that it is a user's.
      await check(ask, 'BOB', anotherPassword());
      await act('stop-core');
      await logon(ask, 'BOB', password('BOB'));
    },
  ),

  'api-passwords': session('gateway', 'Check, change and reset a password, through the gateway', passwordCalls),
  'api-directory': session('gateway', 'Each question about the directory, through the gateway', directoryCalls),
  'core-passwords': session('core', 'Check, change and reset a password, at the core', passwordCalls),
  'core-directory': session('core', 'Each question about the directory, at the core', directoryCalls),
  'core-full-name': session('core', "A verdict gives the person's name on request, whatever its code", fullNameCalls),
  'api-full-name': session('gateway', 'A gateway gives a client the id, and no full name', fullNameCalls),
  'core-password-stamp': session('core', "A password's stamp stays until the password changes", stampCalls),
  'code-page': session(
    'core',
    'A platform that speaks IBM273',
    async ({ ask, password }) => {
      await check(ask, 'ALICE', password('ALICE'));
      await ask('getContext', { user: 'JÜRGEN§' });
    },
    { codePage: codePage(273) },
  ),
  pipelining: session(
    'core',
    'Requests in flight together, answered out of order',
    ({ ask, password, anotherPassword }) =>
      Promise.all([
        check(ask, 'HELPDESK', password('HELPDESK')),
        check(ask, 'BOB', anotherPassword()),
        ask('getContext', { user: 'CAROL' }),
        ask('ping', { echo: 'overtakes' }),
      ]),
  ),
  'unsupported-requests': session('gateway', 'A gateway serves no provisioning', async ({ ask }) => {
    await ask('attach', { receiver: 'sample' });
    await ask('putAdoptions', { first: 0, total: 0, held: [] });
  }),

  'provisioning-receiver': {
    link: 'core',
    title: 'The real Receiver applies the first events of a site: fanout receiver -r',
    async talk({ site, port, fanout }) {
      writeFileSync(site.asamconf, readFileSync(site.asamconf, 'utf8').replace(/PORT \d+/, `PORT ${port}`));
      const receiver = fanout('receiver', '-r');
      receiver.stdout.resume();
      const [status] = await once(receiver, 'close');
      if (status !== 0) throw new Error(`The Receiver ended with status ${status}.`);
    },
  },
  'provisioning-parked': session('core', 'An event fails and is parked, and the others go on', async ({ ask }) => {
    const { lease } = await ask('attach', { receiver: 'sample' });
    const { events } = await ask('getEvents', { lease, max: 100, waitMs: 5000 });
    const [failed, ...others] = events.filter(({ kind }) => kind === 'addUser');
    const done = events.filter((event) => event !== failed && event !== others.at(-1));
    const results = done.map(({ id }) => ({ id, result: 'success' }));
    await ask('putResults', {
      lease,
      results: [...results, { id: failed.id, result: 'error', reason: 'A sample failure' }],
    });
    await ask('getEvents', { lease, max: 100 });
    await ask('putResults', { lease, results: [{ id: others.at(-1).id, result: 'success' }] });
    await ask('getEvents', { lease, max: 100 });
    await ask('detach', { lease: (await ask('attach', { receiver: 'sample', fullSync: true })).lease });
  }),
  'provisioning-lease': {
    link: 'core',
    title: 'A second Receiver is refused until the first has detached',
    async talk({ connect }) {
      const [first, second] = [await connect(), await connect()];
      const { lease } = await first.ask('attach', { receiver: 'first' });
      await second.ask('attach', { receiver: 'second' });
      await second.ask('getEvents', { lease, max: 1 });
      await first.ask('renew', { lease });
      await first.ask('detach', { lease });
      const later = await second.ask('attach', { receiver: 'second' });
      await first.ask('renew', { lease });
      await second.ask('detach', { lease: later.lease });
      await first.close('Done');
      await second.close('Done');
    },
  },
  'provisioning-population': session('core', 'The population in pages, as Check mode reads it', async ({ ask }) => {
    let cursor;
    do ({ cursor } = await ask('getPopulation', { max: 4, cursor }));
    while (cursor !== undefined);
  }),
  'provisioning-adoptions': session(
    'core',
    'Held adoptions in pages, of which two do not follow on',
    async ({ ask }) => {
      const held = async (name, fullName, recordFullName) => {
        const { object } = await ask('getContext', { user: name });
        return [{ kind: 'user', object, name, fullName, record: name, recordFullName, reason: 'It has READALL' }];
      };
      const [alice, bob] = [await held('ALICE', 'Alice Sample', 'ALICE OTHER'), await held('BOB', 'Bob Sample')];
      await ask('putAdoptions', { first: 0, total: 2, held: alice });
      await ask('putAdoptions', { first: 2, total: 3, held: bob });
      await ask('putAdoptions', { first: 1, total: 2, held: bob });
      await ask('putAdoptions', { first: 0, total: 0, held: [] });
      await ask('putAdoptions', { first: 2, total: 3, held: bob });
    },
  ),
  'provisioning-reconciliation': {
    link: 'core',
    title: 'A reconciliation reads the population, and then reports its counts',
    async talk({ connect }) {
      const reading = await connect();
      await reading.ask('getPopulation', { max: 100 });
      await reading.close('Done');
      const reporting = await connect();
      await reporting.ask('putReconciliation', {
        ...{ logonids: 9, leavers: 1, orphans: 2, missing: 1, unlinked: 0, renamed: 0 },
        ...{ changedFields: 3, extraMembers: 1, missingMembers: 0, unknown: 0, hostOwned: 3 },
      });
      await reporting.close('Done');
    },
  },

  'gateway-questions': {
    link: 'core',
    title: 'A core fetches the outcome of a logon from a gateway, and asks it for a forecast',
    async talk({ site, port, anotherPassword, recorded, fanout }) {
      const member = site.path('ASCPARMS', 'ASCPRM00');
      writeFileSync(member, readFileSync(member, 'utf8').replace(/^(AUTHENTICATION .*PORT) +\d+/m, `$1 ${port}`));
      const gateway = await startGateway({ site, log: silentLog, audit: silentLog, receiver: false });
      await gateway.logon(JSON.stringify({ user: 'CHRISTOPHER', password: anotherPassword() }));
      while (!recorded('logons')) await sleep(20);
      await sleep(1200);
      await once(fanout('admin', 'user', 'alice'), 'exit');
      await gateway.close();
    },
  },

  'certificate-renewal': session('core', 'A renewal, and two that are refused', async ({ ask }) => {
    const { request } = await createRequest('platform');
    await ask('renewCertificate', { request });
    await ask('renewCertificate', { request: 'not a request' });
    await ask('renewCertificate', { request, peer: { certificate: 'not a certificate', proof: '' } });
  }),
  'certificate-trust': session('core', 'The trust list of a roll-over', async ({ ask, act, recorded }) => {
    await ask('ping');
    await act('roll-over');
    for (let tries = 0; tries < 500 && !recorded('trust'); tries++) await sleep(20);
  }),

  'wrong-key': {
    link: 'core',
    title: 'A platform with the wrong DES key',
    talk: ({ connect, anotherKey }) =>
      connect({ key: anotherKey() }).catch((error) =>
        error.failure?.code === 'WRONG_KEY' ? undefined : Promise.reject(error),
      ),
  },
  'greeting-refused': {
    link: 'core',
    title: 'A version, a role and a code page that the core refuses',
    async talk({ misbehave }) {
      for (const hello of [{ minVersion: 2, maxVersion: 3 }, { role: 'client' }, { ccsid: 1208 }])
        await misbehave(hello);
    },
  },
  'malformed-frames': {
    link: 'core',
    title: 'A connection for each way to break a frame',
    async talk({ misbehave }) {
      for (const rule of ['FRM-2', 'FRM-3', 'FRM-4', 'FRM-5', 'FRM-11', 'KEY-3', 'FLD-1']) {
        await misbehave({}, (writer) => [writer.undecoded({ rule }, { id: 1 })]);
      }
      await misbehave({}, (writer) => [writer.message({ type: 'ping' }, { id: 1, sequence: 7 })]);
      await misbehave({}, (writer) => [writer.message({ type: 'ping' }, { id: 0 })]);
    },
  },
  'later-version': {
    link: 'core',
    title: 'An unknown request is refused, and an unknown field and control frame are skipped',
    talk: ({ misbehave }) =>
      misbehave({}, (writer) => [
        writer.undecoded({ type: 0x7f00 }, { id: 1 }),
        writer.undecoded({ type: 0x000f }, {}),
        writer.message({ type: 'ping', echo: 'still here' }, { id: 2 }, [{ tag: 200, hex: '01' }]),
        writer.message({ type: 'goAway' }, {}),
      ]),
  },
  'go-away': {
    link: 'core',
    title: 'A request before a go-away is still answered, and a core that stops says go-away',
    async talk({ connect, password, act }) {
      const leaving = await connect();
      await Promise.all([check(leaving.ask, 'HELPDESK', password('HELPDESK')), leaving.close('Leaving')]);
      const staying = await connect();
      await act('stop-core');
      await staying.ended;
    },
  },
};
