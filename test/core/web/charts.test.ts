import { expect, it } from 'vitest';
import { scaleTop } from '../../../src/core/web/html/chart.js';
import { HOUR_MS } from '../../../src/support/time.js';
import { cellsOf, webSite } from '../../harness/admin.js';
import { addPlatform } from '../../harness/core.js';

it('gives a chart a round scale with a whole half', () => {
  const highest = [0, 1, 2, 3, 9, 10, 11, 41, 100, 801, 12_345];
  expect(highest.map(scaleTop)).toEqual([2, 2, 2, 4, 10, 10, 20, 60, 100, 1000, 20_000]);
});

it('charts the logons of the site and of one platform, over the chosen span, with the figures as text', async () => {
  const { model, loggedIn } = await webSite();
  const [sysa, sysb] = [await model.platforms.get('SYSA'), await addPlatform(model, 'SYSB', 'DEFAULT')];
  const ago = (hours: number) => (Math.floor(Date.now() / HOUR_MS) - hours) * HOUR_MS;
  await model.logons.add(sysa.id, [
    { at: ago(3), allowed: 1999, refused: 1, fallbacks: 0 },
    { at: ago(100), allowed: 5, refused: 2, fallbacks: 7 },
  ]);
  await model.logons.add(sysb.id, [{ at: ago(5), allowed: 0, refused: 1, fallbacks: 1 }]);
  const browser = await loggedIn();
  const totals = async (path: string) =>
    [...(await browser.get(path)).text.matchAll(/<figcaption>\w+ <strong>([\d,]+)/g)].map(([, total]) => total);
  expect(await totals('/')).toEqual(['2,001', '2', '1']);
  expect(await totals('/?span=hour')).toEqual(['0', '0', '0']);
  expect(await totals('/?span=week')).toEqual(['2,008', '4', '8']);
  expect(await totals('/platforms/named/SYSB?span=month')).toEqual(['1', '1', '1']);

  const { text } = await browser.get('/?span=nonsense');
  const heights = [...text.matchAll(/<rect[^>]* height="(\d+)"/g)].map(([, height]) => Number(height));
  expect(heights).toEqual([2, 100, 50, 50, 50]);
  const logons = cellsOf(text, 'Logons');
  expect([logons.length, logons.filter((cell) => cell !== '0')]).toEqual([24, ['2,000', '1']]);
});
