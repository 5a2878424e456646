import { expect, it } from 'vitest';
import { runDeck } from '../../src/acf2/embedded/processor.js';
import { acf2 } from '../harness/acf2.js';

async function runByHand(host, deck: string) {
  const output: string[] = [];
  for await (const result of runDeck(host, deck.split('\n'), { byHand: true })) output.push(...result.output);
  return output.filter((line) => line.startsWith('FOA'));
}

it('takes a no-break space for a blank, between operands, in a value and in a continued card', async () => {
  const { host, fields } = acf2();
  const deck = " INSERT  ONE TSO +\n   NAME(Pat Lee)\n\uFEFFINSERT TWO NAME('Al Roe')".replaceAll(' ', '\u00a0');
  expect(await runByHand(host, deck)).toEqual([]);
  expect([fields('ONE'), fields('TWO')]).toMatchObject([{ NAME: 'Pat Lee', TSO: true }, { NAME: 'Al Roe' }]);
});

it.each([
  ['‘Pat Lee’', 'Pat Lee', 1],
  ['“Pat O’Hara”', 'Pat O’Hara', 1],
  ["„Pat O'Hara“", "Pat O'Hara", 1],
  ['Pat O’Hara', 'Pat O’Hara', 0],
  ["'Al “Bud” Roe'", 'Al “Bud” Roe', 0],
])('reads NAME(%s) as %s, with %i warning', async (value, name, warnings) => {
  const { host, fields } = acf2();
  const messages = await runByHand(host, `INSERT ONE NAME(${value})`);
  expect(messages).toEqual(Array(warnings).fill(expect.stringMatching(/^FOA080W The curly quotes in .*NAME/)));
  expect(fields('ONE')?.NAME).toBe(name);
});

it('changes no password, and takes none of blanks', async () => {
  const { host, gso, enter } = acf2();
  await gso('PWPHRASE ALLOW');
  const phrase = '‘one\u00a0long phrase’';
  expect(await runByHand(host, `INSERT ONE PWPHRASE(${phrase})`)).toEqual([
    expect.stringContaining('part of its value'),
  ]);
  expect(await enter('ONE', 'one long phrase')).not.toBe('allowed');
  expect(await enter('ONE', phrase)).not.toBe(await enter('ONE', 'one long phrase'));
  expect(await runByHand(host, "CHANGE ONE PWPHRASE('            ')")).toEqual([
    expect.stringContaining('more than blanks'),
  ]);
});
