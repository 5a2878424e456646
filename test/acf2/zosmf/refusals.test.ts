import { expect, it } from 'vitest';
import { addUser } from '../../harness/events.js';
import { zosmfHostOnVirtualTime } from '../../harness/zosmf/host.js';

it('tells a 403 of the CSRF filter from a lack of authority', async () => {
  const { standIn, send, host } = await zosmfHostOnVirtualTime();
  standIn.meddle = ({ headers }, serve) => (delete headers['x-csrf-zosmf-header'], serve());
  await expect(send(addUser('ANN'))).rejects.toThrow(/FOZ004E z\/OSMF did not take the job: its CSRF filter/);
  await expect(host.systemEntry({ logonid: 'ANN', password: 'x' })).rejects.toThrow(/FOZ040E .*CSRF filter/);
  standIn.meddle = () => ({ status: 403, body: '' });
  await expect(send(addUser('ANN'))).rejects.toThrow('lacks the authority');
});

it.each(['refuses', 'only passes on'])('purges every job where the JES %s a synchronous purge', async (how) => {
  const { standIn, results, ids } = await zosmfHostOnVirtualTime();
  let purge: (() => unknown) | undefined;
  let refusals = 0;
  standIn.meddle = async ({ kind, headers }, serve) => {
    if (kind === 'purge' && how === 'refuses' && headers['x-ibm-job-modify-version'] === '2.0') {
      refusals++;
      return { status: 400, body: '' };
    }
    if (kind === 'purge') return ((purge = serve), { status: 202, body: '' });
    // The job goes only after it has been seen once more.
    const reply = await serve();
    await purge?.();
    purge = undefined;
    return reply;
  };
  expect(await results(addUser('ANN'))).toEqual(['success']);
  expect([standIn.jobs, ids(), refusals]).toEqual([[], [], how === 'refuses' ? 1 : 0]);
});
