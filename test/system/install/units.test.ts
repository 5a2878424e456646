import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { fanout } from '../../harness/cli.js';
import { describeWithPrograms } from '../../harness/outside.js';
import { scratch } from '../../harness/scratch.js';
import { ROOT } from './consumer.js';

const FOLDER = join(ROOT, 'contrib/systemd');
const UNITS = readdirSync(FOLDER).map((name) => join(FOLDER, name));
const SERVICES = UNITS.filter((path) => path.endsWith('.service'));

function analyze(...args: string[]) {
  const { status, stdout, stderr } = spawnSync('systemd-analyze', args, { encoding: 'utf8' });
  return { status, output: stdout + stderr };
}

describeWithPrograms(['systemd-analyze'], 'the systemd units', () => {
  it('pass systemd-analyze verify without a remark, which a misspelt one does not', () => {
    const { status, output } = analyze('verify', ...UNITS);
    // It also remarks on the machine's own units.
    expect({ status, remarks: output.match(/.*fanout-.*/g) }).toEqual({ status: 0, remarks: null });
    const misspelt = join(scratch(), 'fanout-misspelt.service');
    writeFileSync(misspelt, readFileSync(SERVICES[0], 'utf8').replace('ProtectHome', 'ProtectHouse'));
    expect(analyze('verify', misspelt).output).toMatch(/fanout-.*ProtectHouse/);
  });

  it('have an exposure of at most 2.0', () => {
    for (const path of SERVICES) expect(analyze('security', '--offline=true', '--threshold=20', path).status).toBe(0);
  });
});

it('each service gives a command line that fanout takes', async () => {
  for (const path of SERVICES) {
    const args = /^ExecStart=\S+ fanout (.*)$/m.exec(readFileSync(path, 'utf8'))![1].split(' ');
    const { stderr } = await fanout(args, { env: { FANOUT_SITE: scratch() } });
    expect(stderr, path).toContain('is not a site');
  }
});
