// Servers that know nothing of the protocol. The suite must end, fail, and credit them only with what they do.
import { createServer as createTcpServer, type Server, type Socket } from 'node:net';
import { connect, createServer, type TLSSocket } from 'node:tls';
import { describe, it } from 'vitest';
import { casesFor } from '../../../src/conformance/cases/index.js';
import type { PlatformPorts } from '../../../src/conformance/target/target-file.js';
import { select } from '../../../src/conformance/run/selection.js';
import { bind } from '../../../src/support/ports.js';
import { tlsFiles } from './reference/acceptor.js';
import { startReference } from './reference/index.js';
import { exceptions, judge, newKit, withTimes } from './support.js';

const { kit } = await newKit();
const patient = withTimes(kit, { patienceMs: 15_000 });
const VERSIONS = [
  'tls.version-1-2',
  'tls.version-1-3',
  'tls.version-1-1',
  'tls.version-1-0',
  'tls.plain-text',
  'tls.own-certificate',
];
const CHAINS = [
  'no-certificate',
  'no-certificate-1-2',
  'foreign-ca',
  'self-signed',
  'signed-by-holder',
  'expired',
  'not-yet-valid',
].map((name) => `tls.${name}`);

const tls = (verifies: boolean, serve: (socket: TLSSocket) => unknown) =>
  createServer({ ...tlsFiles(kit, 'server'), requestCert: verifies }, (socket) => serve(socket.on('error', () => {})));

async function against(server: Server, cases = casesFor('core'), target = patient) {
  const sockets: Socket[] = [];
  server.on('connection', (socket) => sockets.push(socket.on('error', () => {})));
  const core = await bind(server, '127.0.0.1', 0);
  const results = await judge('core', { ...target, ports: { ...kit.ports, core } }, cases);
  server.close();
  sockets.forEach((socket) => socket.destroy());
  const having = (verdict: string) =>
    results
      .filter((result) => result.verdict === verdict)
      .map(({ id }) => id)
      .sort();
  return { results, passed: having('pass'), failed: having('fail') };
}

describe.concurrent('the suite', () => {
  it('passes only TLS itself at a server that echoes', async ({ expect }) => {
    const { results, passed, failed } = await against(tls(true, (socket) => socket.pipe(socket)));
    expect(passed).toEqual([...VERSIONS, ...CHAINS].sort());
    expect(failed).toEqual(expect.arrayContaining(['greeting.welcome', 'tls.role-core', 'address.on-no-list']));
    expect(results).toHaveLength(casesFor('core').length);
    expect(results.find(({ id }) => id === 'greeting.welcome')?.failure?.arrived).toMatch(/^HELLO /);
  });

  it('passes no refusal at a silent server that verifies nobody', async ({ expect }) => {
    const { results, passed } = await against(tls(false, (socket) => socket.resume()));
    expect(passed).toEqual([...VERSIONS].sort());
    expect(results.find(({ id }) => id === 'greeting.welcome')?.failure?.arrived).toBe('nothing, for 15 s');
  });

  it('passes no refusal at a server that hangs up on everybody', async ({ expect }) => {
    const { passed } = await against(tls(true, (socket) => socket.end()));
    expect(passed).toEqual(['tls.own-certificate', 'tls.version-1-2', 'tls.version-1-3']);
  });

  it.for([
    ['stays silent', (socket: Socket) => socket.resume()],
    ['resets', (socket: Socket) => socket.resetAndDestroy()],
  ] as const)('passes nothing at a TCP server that %s', async ([, serve], { expect }) => {
    expect((await against(createTcpServer(serve))).passed).toEqual([]);
  });

  it.for([
    ['a clean close', (socket: TLSSocket) => socket.once('data', () => socket.end())],
    ['no readable frame, but bytes that begin', (socket: TLSSocket) => socket.resume().write('220 ready\r\n')],
  ] as const)('tells apart %s', async ([arrived, serve], { expect }) => {
    const { results } = await against(
      tls(true, serve),
      select(casesFor('core'), { run: ['greeting.welcome'], skip: [], slow: false }),
    );
    expect(results[0].failure?.arrived).toContain(arrived);
  });

  it('passes only TLS itself at a platform that dials and then only echoes', async ({ expect }) => {
    const launch = ({ core1: port }: PlatformPorts) => {
      let stopped = false;
      const dial = () => {
        const socket = connect({ host: kit.host, port, ...tlsFiles(kit, 'platform') }).on('error', () => {});
        socket.pipe(socket).on('close', () => stopped || setTimeout(dial, 100));
      };
      dial();
      return { ended: new Promise<string>(() => {}), stop: async () => (stopped = true) };
    };
    const results = await judge(
      'platform',
      { ...patient, ports: { ...kit.ports, platform: 0 }, launch },
      casesFor('platform'),
    );
    const having = (verdict: string) => results.filter((result) => result.verdict === verdict).map(({ id }) => id);
    expect(having('pass')).toEqual([...VERSIONS.slice(0, 4), 'tls.dialer-certificate']);
    expect(having('fail')).toEqual(['greeting.hello']);
  });

  it("judges the TLS and address rules of a core whose frames it cannot read, as a vendor's", async ({ expect }) => {
    const reference = await startReference(withTimes(patient, { limitMs: 60_000 }), 'core');
    // With another KEY, the core is as foreign to the suite as one with another protocol.
    const holders = { ...kit.holders, main: { ...kit.holders.main, key: '0123456789ABCDEF' } };
    const cases = casesFor('core').filter(({ id, needs }) => /^(tls|address)\./.test(id) && needs !== undefined);
    const results = await judge('core', { ...reference.target, holders }, cases).finally(reference.close);
    expect(exceptions(results)).toEqual([]);
    expect(results.length).toBeGreaterThan(25);
  });

  it('charges END-8 to the hostile case after which a core stops serving, and gives up on the rest', async ({
    expect,
  }) => {
    const reference = await startReference(patient, 'core');
    const [first, second] = casesFor('core').filter(
      ({ id }) => id === 'frame.format-0' || id === 'ending.refuses-after-own-goaway',
    );
    const fatal = { ...first, run: (trial: Parameters<typeof first.run>[0]) => first.run(trial).then(reference.close) };
    expect(await judge('core', reference.target, [fatal, second])).toMatchObject([
      { verdict: 'fail', failure: { rule: 'END-8' } },
      { verdict: 'could-not-run', reason: expect.stringContaining('stopped serving at about the case frame.format-0') },
    ]);
  });
});
