// spec/1-transport.md, Addresses.
import { once } from 'node:events';
import { Duplex } from 'node:stream';
import { connect } from 'node:tls';
import { ACCEPTOR, casesWith, check, HOSTILE } from '../run/case.js';
import { failsWith } from '../run/expect.js';
import { withControlConnection, isServed, notServed, reached } from '../steps/admission.js';
import type { CaseConnectOptions, CaseContext } from '../run/case-context.js';
import { returnCode, type SpecErrorName } from '../wire/messages.js';

const frameless = casesWith(ACCEPTOR, HOSTILE, { needs: 'tls' });
const explained = casesWith(ACCEPTOR, HOSTILE);

const elsewhere = (t: CaseContext): string => t.given(t.holder('other').from, 'holders.other.from');

async function clientHello(): Promise<Buffer> {
  const wire: Duplex = new Duplex({ read: () => undefined, write: (bytes) => wire.emit('written', bytes) });
  const written = once(wire, 'written');
  const client = connect({ socket: wire }).on('error', () => undefined);
  const [bytes] = (await written) as [Buffer];
  client.destroy();
  return bytes;
}

async function saysWhy(t: CaseContext, options: CaseConnectOptions, code: SpecErrorName): Promise<void> {
  const link = reached(await t.dial(options));
  link.send('HELLO', t.hello());
  const error = await failsWith(link, code);
  check(error.fields.returnCode === returnCode('BADCLIENT'), 'returnCode 4', error);
}

export const ADDRESS_CASES = [
  frameless('address.of-another-holder', 'ADR-1', "Does not serve a holder from another holder's address", (t) =>
    notServed(t, { from: elsewhere(t) }),
  ),

  frameless(
    'address.own-list-only',
    'ADR-1',
    'Serves a second holder from its own address, and only there',
    async (t) => {
      const holder = t.holder('other');
      await isServed(t, { holder });
      await notServed(t, { holder: { ...holder, from: t.holder('main').from } });
    },
  ),

  frameless('address.on-no-list', 'ADR-2', "Closes on an address on nobody's list without sending a byte", (t) =>
    withControlConnection(t, async () => {
      const hello = await clientHello();
      const link = reached(await t.dial({ plain: true, from: t.given(t.target.stranger, 'stranger') }));
      link.note('sent a TLS ClientHello');
      link.write(hello);
      const seen = await link.next();
      check(seen.kind === 'closed' || seen.kind === 'reset', 'a clean close or a reset, with no byte', seen);
    }),
  ),

  frameless('address.range', 'ADR-3', 'Serves both ends of a CIDR range, and neither neighbour', async (t) => {
    const holder = t.holder('ranged');
    t.given(holder.inside[0], 'holders.ranged.inside');
    t.given(holder.outside[0], 'holders.ranged.outside');
    for (const from of holder.inside) await isServed(t, { holder, from });
    for (const from of holder.outside) await notServed(t, { holder, from });
  }),

  frameless('address.ipv4-mapped', 'ADR-4', 'Matches an IPv4 source with its mapped form in a list', async (t) => {
    const holder = t.holder('mapped');
    await isServed(t, { holder });
    await notServed(t, { holder, from: elsewhere(t) });
  }),

  explained('address.says-wrong-address', 'ADR-5', 'Says BAD_CLIENT to a holder at a wrong address', (t) =>
    saysWhy(t, { from: elsewhere(t) }, 'BAD_CLIENT'),
  ),
  explained('address.says-unknown-holder', 'ADR-5', 'Says BAD_CLIENT to an unknown holder', (t) =>
    saysWhy(t, { holder: { ...t.holder('main'), name: 'UNKNOWN', certificate: undefined } }, 'BAD_CLIENT'),
  ),
  explained('address.says-revoked', 'ADR-5', 'Says BAD_CLIENT to a revoked certificate', async (t) => {
    const holder = t.holder('revoked');
    const serial = t.given(holder.revokedSerial, 'holders.revoked.revokedSerial');
    const credentials = await t.suite.issue({ subject: `OU=${t.suite.dialerRole}, CN=${holder.name}`, serial });
    await saysWhy(t, { holder, credentials }, 'BAD_CLIENT');
  }),
  explained('address.says-wrong-role', 'ADR-5', 'Says WRONG_ROLE to a certificate of another role', async (t) => {
    await saysWhy(
      t,
      { credentials: await t.suite.issue({ subject: `OU=core, CN=${t.holder('main').name}` }) },
      'WRONG_ROLE',
    );
  }),
];
