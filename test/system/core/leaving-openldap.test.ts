import { expect, it, onTestFinished } from 'vitest';
import { remove, rename } from '../../harness/ldif.js';
import { describeWithPrograms } from '../../harness/outside.js';
import { synced } from '../../harness/platform-session.js';
import { BASE, GROUPS, groupLdif, PEOPLE, personLdif, SLAPD_PROGRAMS, startSlapd } from '../../harness/slapd.js';
import { standardModel, startCoreSite } from '../../harness/core.js';

const PENDING = { deletePendingSeconds: 3600 };

describeWithPrograms(SLAPD_PROGRAMS, 'a group that goes from OpenLDAP', () => {
  it.each([
    [PENDING, ['deletePendingGroup ops', 'removeFromGroup anna ops', 'removeFromGroup bob ops']],
    [{}, ['deleteGroup ops']],
  ])('is told of before it loses a member, though no sweep has missed it yet, with %j', async (settings, expected) => {
    const ldif = personLdif('ann') + personLdif('bob') + groupLdif('ops', ['ann', 'bob']);
    const slapd = await startSlapd({ refint: true, ldif });
    onTestFinished(() => slapd.close());
    const { core, connect } = await startCoreSite({
      settings: { directory: { ...slapd.settings, sweepSeconds: 3600 }, ...settings },
      setUp: (model) => standardModel(model, BASE),
    });
    const receiver = await synced(await connect());
    await slapd.apply(remove(`cn=ops,${GROUPS}`) + rename(`uid=ann,${PEOPLE}`, 'uid=anna'));
    await core.catchUp();
    const [renamed, gone, ...members] = await receiver.news();
    expect([renamed, gone, ...members.sort()]).toEqual(['renameUser ann anna', ...expected]);
  });
});
