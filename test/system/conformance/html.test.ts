import { chromium } from 'playwright-core';
import { expect, it, onTestFinished } from 'vitest';
import { htmlReport } from '../../../src/conformance/reports/html.js';
import type { CaseResult, ConformanceRun } from '../../../src/conformance/run/results.js';
import { describeWithPrograms, findProgram } from '../../harness/outside.js';
import { RULES } from './support.js';

const HOSTILE = '</pre><img src=x onerror="alert(1)">';

const result = (id: string, rule: string, more: Partial<CaseResult>): CaseResult => ({
  ...{ id, title: `The title of ${id}`, requirements: [rule], verdict: 'pass', ms: 1, exchange: [] },
  ...more,
});

const run: ConformanceRun = {
  ...{ role: 'core', target: HOSTILE, started: new Date(0), ms: 1, seed: 1, problems: [], rules: RULES },
  again: ({ id }) => `fanout conform core --run ${id}`,
  results: [
    result('tls.one', 'TLS-1', {}),
    result('frame.two', 'FRM-2', {
      verdict: 'fail',
      failure: { rule: 'FRM-2', allowed: 'ERROR BAD_HEADER', arrived: HOSTILE },
      exchange: [{ ms: 1, connection: 1, way: 'received', text: HOSTILE.repeat(9) }],
    }),
  ],
};

describeWithPrograms(['chromium'], 'the HTML report', () => {
  it('stands alone in a browser, shows failures and coverage, filters, and keeps text as text', async () => {
    const browser = await chromium.launch({ executablePath: findProgram('chromium') });
    onTestFinished(() => browser.close());
    const page = await browser.newPage({ viewport: { width: 400, height: 800 } });
    const requests: string[] = [];
    page.on('request', (request) => requests.push(request.url()));
    await page.setContent(htmlReport(run));

    expect(await page.locator('.outcome').innerText()).toBe('Failed. 2 cases: 1 pass, 1 fail.');
    expect(await page.locator('#findings').innerText()).toContain(RULES.get('FRM-2')!.text);
    expect(await page.locator('#findings').innerText()).toContain(HOSTILE);
    expect(await page.locator('td .chip.broken').allInnerTexts()).toEqual(['FRM-2']);
    expect(await page.locator('td .chip.met').allInnerTexts()).toEqual(['TLS-1']);
    expect(await page.locator('td .chip').count()).toBe(RULES.size);
    await page.uncheck('#show-pass');
    expect(await page.locator('#cases summary:visible code:first-of-type').allInnerTexts()).toEqual(['frame.two']);
    expect(await page.evaluate('[document.images.length, document.documentElement.scrollWidth]')).toEqual([0, 400]);
    expect(requests).toEqual([]);
  });
});
