// Other tests pass or fail by these helpers, so each must be able to fail.
import { existsSync } from 'node:fs';
import { expect, it } from 'vitest';
import { cleanUp } from './cleanup.js';
import { startProcess } from './processes.js';
import { scratch } from './scratch.js';
import { eventually } from './wait.js';

const node = (program: string) => startProcess(process.execPath, ['-e', program]);

it('repeats a check until it passes, and gives its error if it never does', async () => {
  let tries = 0;
  expect(await eventually(async () => (++tries < 3 ? Promise.reject(new Error('Not yet')) : tries))).toBe(3);
  await expect(eventually(() => Promise.reject(new Error('Never')), { timeout: 5 })).rejects.toThrow('Never');
});

it('reports a process that fails, or that ends without the awaited output', async () => {
  const running = node('console.log("out"); console.error("err"); process.exitCode = 3');
  await expect(running.waitFor(/^ready/)).rejects.toThrow('ended without printing');
  await expect(running.succeeds()).rejects.toThrow('status 3');
  expect(await running.done).toMatchObject({ status: 3, stdout: 'out\n', stderr: 'err\n' });
});

it('leaves no process and no folder behind', async () => {
  const [folder, running] = [scratch(), node('console.log("ready"); setTimeout(() => {}, 60_000)')];
  await running.waitFor('ready');
  await cleanUp();
  expect([(await running.done).status, existsSync(folder)]).toEqual([null, false]);
});
