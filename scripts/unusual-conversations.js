// The fixtures of rules that need more than the sample users as they are, or that the spec only recommends.
import { codePage } from '../dist/protocol/ebcdic.js';
import { check, logon, session } from './conversations.js';

const person = (name) => `uid=${name},ou=people,dc=example,dc=com`;
const group = (name) => `cn=${name},ou=groups,dc=example,dc=com`;
const base64 = (text) => Buffer.from(text).toString('base64');
const line = (name, value) => (/^[ -~]*$/.test(value) ? `${name}: ${value}\n` : `${name}:: ${base64(value)}\n`);
const rename = (from, to) => `dn: ${person(from)}\nchangetype: modrdn\n${line('newrdn', `uid=${to}`)}deleteoldrdn: 1\n`;
const modify = (dn, how, name, ...values) =>
  `dn: ${dn}\nchangetype: modify\n${how}: ${name}\n${values.map((value) => line(name, value)).join('')}-\n`;
const addGroup = (rdnValue, name, member) =>
  `dn: ${group(rdnValue)}\nchangetype: add\nobjectClass: groupOfNames\ncn: ${name}\nmember: ${person(member)}\n`;
const changeDirectory = (act, ...records) => act('change-directory', records.join('\n'));
const reset = (ask, user, newPassword, admin, adminPassword) =>
  ask('resetPassword', { user, newPassword, admin, adminPassword });
const recommended = (should, conversation) => ({ ...conversation, should });
const naming = (variables, conversation) => ({ ...conversation, variables });

/** Reports every event of a Full Sync, with error for the one that `fails`. Gives the lease, and that event. */
async function drain(ask, fails = () => false) {
  const { lease } = await ask('attach', { receiver: 'sample', fullSync: true });
  const { events } = await ask('getEvents', { lease, max: 100, waitMs: 5000 });
  const outcome = (event) => (fails(event) ? { result: 'error', reason: 'A sample failure' } : { result: 'success' });
  await ask('putResults', { lease, results: events.map((event) => ({ id: event.id, ...outcome(event) })) });
  await ask('getEvents', { lease, max: 100 });
  return { lease, failed: events.find(fails) };
}

export const CONVERSATIONS = {
  'core-renamed': naming(
    { ALICE_PASSWORD_2: 'BOB_PASSWORD', ANNA_PASSWORD: 'ALICE_PASSWORD' },
    session('core', "An id stays with its user, and not with the user's name", async ({ ask, act, password }) => {
      for (const user of ['ALICE', 'BOB']) await check(ask, user, password(user));
      await changeDirectory(act, rename('alice', 'anna'), rename('bob', 'alice'));
      await check(ask, 'ANNA', password('ALICE'));
      await check(ask, 'ALICE', password('BOB'));
      await check(ask, 'ALICE', password('ALICE'));
      for (const user of ['ALICE', 'BOB']) await ask('getContext', { user });
    }),
  ),
  'logon-stranger': naming(
    { ALICE_PASSWORD_2: 'BOB_PASSWORD' },
    session('gateway', 'The next holder of a name does not get its logonid', async ({ ask, act, password }) => {
      await logon(ask, 'ALICE', password('ALICE'));
      await act('stop-receiver');
      await changeDirectory(act, rename('alice', 'anna'), rename('bob', 'alice'));
      await logon(ask, 'ALICE', password('BOB'));
      await act('stop-core');
      await logon(ask, 'ALICE', password('BOB'));
      await logon(ask, 'ALICE', password('ALICE'));
    }),
  ),
  'logon-host-owned': naming(
    { FRANK_PASSWORD: 'BOB_PASSWORD', FRANK_PASSWORD_2: 'FRANK_PASSWORD' },
    session(
      'gateway',
      "A logonid that is the host's keeps its own password, whatever the directory says",
      async ({ ask, act, password, anotherPassword }) => {
        const local = anotherPassword();
        const deck = 'SET LID\nINSERT FRANK NAME(OTHER PERSON) READALL PASSWORD(${FRANK_PASSWORD_2}) NOPSWD-EXP\n';
        await act('stop-receiver');
        await act('change-logonids', deck, { FRANK_PASSWORD_2: local });
        await changeDirectory(act, rename('bob', 'frank'));
        await check(ask, 'FRANK', password('BOB'));
        await logon(ask, 'FRANK', password('BOB'));
        await logon(ask, 'FRANK', local);
        await act('stop-core');
        await logon(ask, 'FRANK', password('BOB'));
      },
    ),
  ),

  'core-administrators': naming(
    { ERIN_TRIED_PASSWORD: 'ERIN_PASSWORD' },
    session(
      'core',
      'An expired, disabled or locked administrator resets nothing, and a reset enables nobody',
      async ({ ask, act, password, anotherPassword }) => {
        const [unfit, newPassword] = [['CAROL', 'DAVE', 'ERIN'], anotherPassword()];
        const members = unfit.map((name) => person(name.toLowerCase()));
        await changeDirectory(act, modify(group('administrators'), 'add', 'member', ...members));
        for (const admin of unfit) {
          await check(ask, admin, password(admin));
          await reset(ask, 'BOB', newPassword, admin, password(admin));
        }
        await check(ask, 'BOB', password('BOB'));
        await check(ask, 'HELPDESK', password('HELPDESK'));
        await reset(ask, 'DAVE', newPassword, 'HELPDESK', password('HELPDESK'));
        await check(ask, 'DAVE', newPassword);
      },
    ),
  ),
  'core-unlock': recommended(
    ['AUT-26'],
    session('core', 'A reset ends a lockout', async ({ ask, password, anotherPassword }) => {
      const newPassword = anotherPassword();
      await check(ask, 'ERIN', password('ERIN'));
      await reset(ask, 'ERIN', newPassword, 'HELPDESK', password('HELPDESK'));
      await check(ask, 'ERIN', newPassword);
    }),
  ),
  'core-unusual-names': recommended(
    ['AUT-27', 'DIR-13', 'DIR-14', 'DIR-15', 'DIR-16'],
    session('core', 'Accents, a backslash, an empty attribute, and a group named as a user', async ({ ask, act }) => {
      await changeDirectory(
        act,
        rename('erin', 'Äßé'),
        addGroup('r\\\\d\\+qa.1', 'r\\d+qa.1', 'carol'),
        addGroup('alice', 'alice', 'dave'),
        modify(person('bob'), 'add', 'homeDirectory', ''),
      );
      for (const user of ['äßÉ', 'ÄSSÉ', 'AßE']) await ask('getContext', { user });
      await ask('listEquivalences', { user: 'CAROL' });
      for (const group of ['.r\\\\d\\+qa\\.1.groups.example.com', 'bob', person('bob'), 'alice'])
        await ask('groupMembers', { group });
      for (const object of ['alice', group('alice')]) await ask('securityEquals', { user: 'DAVE', object });
      for (const object of ['alice', 'bob']) await ask('readAttribute', { object, attribute: 'Home Directory' });
      await ask('readAttribute', { object: 'alice', attribute: '' });
    }),
  ),
  'code-page-bytes': {
    link: 'core',
    title: 'Names with the bytes of 278 and 285 that iconv reads otherwise',
    should: ['CPG-5'],
    async talk({ connect, act }) {
      await changeDirectory(act, rename('bob', 'bÉ'), rename('carol', 'c¯'));
      for (const [ccsid, user] of [
        [278, 'BÉ'],
        [285, 'C¯'],
      ]) {
        const opened = await connect({ codePage: codePage(ccsid) });
        await opened.ask('getContext', { user });
        await opened.close('Done');
      }
    },
  },
  'greeting-again': {
    link: 'core',
    title: 'A second HELLO, under the session key',
    should: ['GRT-11'],
    talk: ({ misbehave }) =>
      misbehave({}, (writer) => [
        writer.message({ type: 'hello', minVersion: 1, maxVersion: 1, role: 'platform', ccsid: 1047 }, {}),
      ]),
  },

  'provisioning-wait': recommended(
    ['PRV-27'],
    session('core', 'A waiting fetch is refused when its lease ends', async ({ ask }) => {
      const { lease } = await drain(ask);
      await Promise.all([ask('getEvents', { lease, max: 100, waitMs: 5000 }), ask('detach', { lease })]);
    }),
  ),
  'provisioning-barred': recommended(
    ['PRV-23', 'PRV-29'],
    session('core', 'A disableUser passes a parked event, whose old id then means nothing', async ({ ask, act }) => {
      const { lease, failed } = await drain(ask, ({ name }) => name === 'alice');
      await changeDirectory(act, modify(person('alice'), 'replace', 'loginDisabled', 'TRUE'));
      const { events } = await ask('getEvents', { lease, max: 100, waitMs: 5000 });
      for (const { id } of [...events, failed])
        await ask('putResults', { lease, results: [{ id, result: 'success' }] });
      await changeDirectory(act, modify(person('alice'), 'replace', 'loginDisabled', 'FALSE'));
      await ask('getEvents', { lease, max: 100 });
      await ask('detach', { lease });
    }),
  ),
};
