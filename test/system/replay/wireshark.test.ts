import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, copyFileSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { DEFAULT_CODE_PAGE } from '../../../src/protocol/ebcdic.js';
import { MESSAGES } from '../../../src/protocol/messages.js';
import { loadCredentials } from '../../../src/transport/credentials.js';
import { dial } from '../../../src/transport/dial.js';
import { startFanout } from '../../harness/cli.js';
import { describeUnless, describeWithPrograms, findProgram } from '../../harness/outside.js';
import { scratch } from '../../harness/scratch.js';
import { runningSite } from '../../harness/running-site.js';
import { eventually } from '../../harness/wait.js';
import { FRAMES } from '../../replay/example.js';

const DISSECTOR = new URL('../../../contrib/wireshark/fanout.lua', import.meta.url);
const NOBODY = 65534;

/** Wireshark advises against analysing as root, and some builds run no Lua there. */
function tshark(folder: string, capture: string, args: string[], fields: string[]) {
  copyFileSync(DISSECTOR, join(folder, 'fanout.lua'));
  chmodSync(folder, 0o755);
  for (const name of ['fanout.lua', capture]) chmodSync(join(folder, name), 0o644);
  const user = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
  const all = [
    '-n',
    '-X',
    'lua_script:fanout.lua',
    '-r',
    capture,
    ...args,
    '-T',
    'fields',
    ...fields.flatMap((field) => ['-e', field]),
  ];
  const { stdout, stderr } = spawnSync(findProgram('tshark'), all, {
    cwd: folder,
    env: { HOME: folder },
    encoding: 'utf8',
    ...user,
  });
  expect(stderr).not.toMatch(/Lua|aren't valid/);
  // A packet with several frames has several values in each column.
  return stdout
    .split('\n')
    .filter(Boolean)
    .map((line) => line.split('\t').map((column) => column.split(',')))
    .flatMap((columns) => columns.at(-1).map((_, index) => columns.map((column) => column[index] ?? column[0])));
}

function whyNoCapture() {
  if (!findProgram('tshark') || !findProgram('dumpcap')) return 'not installed: tshark';
  const { status } = spawnSync(findProgram('dumpcap'), ['-i', 'lo', '-L']);
  return status === 0 ? undefined : 'capturing on the interface lo is not permitted';
}

it('the dissector names every message', () => {
  const named = [...readFileSync(DISSECTOR, 'utf8').matchAll(/\[(0x\w+)\] = "(\w+)"/g)].map(([, number, name]) => [
    Number(number),
    name.replaceAll('_', ''),
  ]);
  expect(named).toEqual(Object.entries(MESSAGES).map(([type, { number }]) => [number, type.toUpperCase()]));
});

describeWithPrograms(['tshark', 'text2pcap'], 'the dissector, on made-up segments', () => {
  function dissect(segments: Buffer[], fields: string[]) {
    const folder = scratch();
    writeFileSync(
      join(folder, 'dump'),
      segments.map((segment) => `000000 ${segment.toString('hex').replace(/../g, '$& ')}\n`).join(''),
    );
    execFileSync(findProgram('text2pcap'), ['-q', '-T', '40000,4000', 'dump', 'made.pcapng'], {
      cwd: folder,
      stdio: 'ignore',
    });
    return tshark(folder, 'made.pcapng', ['-d', 'tcp.port==4000,fanout', '-Y', 'fanout'], fields);
  }

  it('finds the frames however they are cut', () => {
    const stream = Buffer.concat(FRAMES);
    const cuts = [0, 2, 50, 100, 330, 800];
    const segments = cuts.slice(1).map((end, index) => stream.subarray(cuts[index], end));
    expect(dissect(segments, ['fanout.type', 'fanout.request_id', 'fanout.sequence', 'fanout.iv'])).toEqual([
      ['0x0001', '0', '0', '1122334455667700'],
      ['0x0002', '0', '0', '99aabbccddeeff00'],
      ['0x0020', '1', '1', '1122334455667701'],
      ['0x8003', '1', '1', '99aabbccddeeff01'],
      ['0x0003', '0', '2', '1122334455667702'],
    ]);
  });

  it('names the rule that a header breaks', () => {
    const broken = [
      [0, 0],
      [4, 2],
      [17, 0],
      [16, 4],
    ].map(([at, byte]) => Buffer.from(FRAMES[0]).fill(byte, at, at + 1));
    expect(dissect(broken, ['fanout.rule']).flat()).toEqual(['FRM-2', 'FRM-3', 'FRM-4', 'FRM-5']);
  });
});

describeUnless(whyNoCapture(), 'a loopback capture of a recording', () => {
  it('shows the frames of both its connections with the key log, and none without', async () => {
    const folder = scratch();
    const running = await runningSite({ gateway: false });
    const keyLog = join(folder, 'keys.log');
    const recorder = startFanout([
      ...running.args,
      'record',
      join(folder, 'a.jsonl'),
      '--listen',
      '0',
      '--key-log',
      keyLog,
    ]);
    await recorder.waitFor(/Listening on \S+ /);
    await recorder.waitFor(/FOX007W TLS secrets go to/);
    const port = Number(/Listening on [\d.]+:(\d+)/.exec(recorder.output())[1]);

    const filter = `host 127.0.0.1 and (tcp port ${port} or tcp port ${running.port})`;
    const capture = spawn(findProgram('dumpcap'), [
      '-i',
      'lo',
      '-p',
      '-f',
      filter,
      '-a',
      'duration:110',
      '-w',
      join(folder, 'lo.pcapng'),
    ]);
    onTestFinished(() => void capture.kill());
    let said = '';
    capture.stderr.on('data', (chunk) => (said += chunk));
    await eventually(() => expect(said).toContain('File: '));

    const credentials = loadCredentials(running.site.credentials('platform'));
    const session = await dial({
      host: '127.0.0.1',
      port,
      credentials,
      peerRole: 'core',
      key: running.key,
      codePage: DEFAULT_CODE_PAGE,
    });
    // This one fills three TLS records.
    await session.request({ type: 'ping', echo: 'x'.repeat(40_000) });
    await Promise.all(['ALICE', 'BOB'].map((user) => session.request({ type: 'getContext', user })));
    await session.close();
    await recorder.stop();
    expect(statSync(keyLog).mode & 0o777).toBe(0o600);
    chmodSync(keyLog, 0o644);

    const ports = ['-o', `fanout.ports:${port},${running.port}`, '-Y', 'fanout'];
    const frames = [
      ['0x0001', '1'],
      ['0x0002', '1'],
      ['0x0010', '501'],
      ['0x8001', '501'],
      ['0x0023', '1'],
      ['0x0023', '1'],
      // With her longer name, ALICE's context and id need a second record.
      ['0x8004', '2'],
      ['0x8004', '1'],
      ['0x0003', '1'],
    ];
    // Packets reach the file a moment after they are captured.
    await eventually(
      () => {
        const rows = tshark(
          folder,
          'lo.pcapng',
          ['-o', 'tls.keylog_file:keys.log', ...ports],
          ['tcp.stream', 'fanout.type', 'fanout.records'],
        );
        expect(rows.sort()).toEqual(['0', '1'].flatMap((stream) => frames.map((frame) => [stream, ...frame])).sort());
      },
      { timeout: 60_000 },
    );
    capture.kill();
    await once(capture, 'close');
    expect(tshark(folder, 'lo.pcapng', ports, ['fanout.type'])).toEqual([]);
  });
});
