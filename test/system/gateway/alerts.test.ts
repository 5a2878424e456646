// The alert rules, and the metrics of a real core and gateway, before Prometheus's own checker.
import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { startCore } from '../../../src/core/core.js';
import { loadCoreSettings } from '../../../src/core/settings/settings.js';
import { startGateway } from '../../../src/gateway/gateway.js';
import { createSite } from '../../../src/site/create/create-site.js';
import { Closers } from '../../../src/support/async.js';
import { silentLog } from '../../../src/support/log.js';
import { freePorts } from '../../../src/support/ports.js';
import { describeWithPrograms } from '../../harness/outside.js';
import { startProcess } from '../../harness/processes.js';
import { scratch } from '../../harness/scratch.js';

const FOLDER = join(import.meta.dirname, '../../../contrib/prometheus');
const read = (name: string) => readFileSync(join(FOLDER, name), 'utf8');
const promtool = (args: string[], input?: string) => startProcess('promtool', args, { cwd: FOLDER, input }).succeeds();
const all = (text: string, pattern: RegExp) => [...new Set([...text.matchAll(pattern)].map(([, found]) => found))];

describeWithPrograms(['promtool'], 'the alert rules', () => {
  const closers = new Closers();
  let pages: string[];

  beforeAll(async () => {
    const port = await freePorts(4);
    const { site } = await createSite({ folder: join(scratch(), 'site'), port });
    appendFileSync(site.path('ASCPARMS', 'ASCPRM00'), `METRICS 127.0.0.1 PORT ${port + 3}\n`);
    const common = { site, log: silentLog, audit: silentLog };
    const settings = { ...loadCoreSettings(site), metrics: { host: '127.0.0.1', port: 0 } };
    const core = await startCore({ ...common, settings, web: false });
    closers.add(() => core.close());
    // The embedded directory has no servers of its own. outages.test.ts reads this metric on OpenLDAP.
    core.directory.monitor = () => ({ fault: undefined, servers: [{ url: 'ldaps://127.0.0.1', fault: undefined }] });
    await core.ready;
    const gateway = await startGateway(common);
    closers.add(() => gateway.close());
    await gateway.firstSync;
    const scrape = async (at?: number) => (await fetch(`http://127.0.0.1:${at}/metrics`)).text();
    pages = await Promise.all([scrape(port + 3), scrape(core.metricsPort)]);
  });
  afterAll(() => closers.close());

  it('are valid, and each fires and stays quiet as its own test says', async () => {
    expect(await promtool(['check', 'rules', '--lint-fatal', 'alerts.yml'])).toMatch(/SUCCESS: \d+ rules/);
    expect(await promtool(['test', 'rules', 'alerts.test.yml'])).toContain('SUCCESS');
    expect(all(read('alerts.test.yml'), /alertname: (\w+)/g)).toEqual(all(read('alerts.yml'), /alert: (\w+)/g));
  });

  it('name only metrics and labels that are exported from the start', () => {
    const samples = pages.flatMap((page) => page.split('\n')).filter((line) => line.startsWith('fanout_'));
    const rules = read('alerts.yml').split('- alert:').slice(1);
    expect(rules.length).toBeGreaterThan(10);
    for (const rule of rules) {
      const labels = all(rule, /\$labels\.(\w+)/g).filter((label) => label !== 'instance');
      for (const [, name, selector = ''] of rule.matchAll(/(fanout_\w+)(\{.*?\})?/g)) {
        const own = samples.filter((line) => line.split(/[{ ]/)[0] === name).join('\n');
        expect(own, name).not.toBe('');
        for (const label of labels) expect(own).toContain(`${label}="`);
        for (const [, label, values] of selector.matchAll(/(\w+)[!=~]+"(.*?)"/g)) {
          for (const value of values.split('|')) expect(own).toContain(`${label}="${value}"`);
        }
      }
    }
  });

  it('read metrics that are well formed, and all in the manual', async () => {
    const manual = ['operations', 'radius'].map((name) => read(`../../docs/reference/${name}.md`)).join();
    for (const page of pages) {
      const own = page.split('\n').filter((line) => /^(# \w+ )?fanout_/.test(line));
      // Its name is against Prometheus's custom, which has seconds, and has been released.
      const judged = own.filter((line) => !line.includes('fanout_gateway_certificate_days_left'));
      await promtool(['check', 'metrics'], `${judged.join('\n')}\n`);
      const names = all(page, /^# TYPE fanout_(?:gateway|core)_(\w+)/gm);
      expect(names.filter((name) => !manual.includes(`\`${name}\``))).toEqual([]);
    }
  });
});
