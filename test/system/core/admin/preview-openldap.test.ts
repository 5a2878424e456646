import { expect, it } from 'vitest';
import type { CoverageChange } from '../../../../src/core/admin/preview/previews.js';
import { names } from '../../../harness/ldif.js';
import { describeWithPrograms } from '../../../harness/outside.js';
import {
  GROUPS,
  groupLdif,
  personLdif,
  SIZE_LIMIT,
  SLAPD_PROGRAMS,
  startSlapd,
  PEOPLE,
} from '../../../harness/slapd.js';
import { standardModel } from '../../../harness/core.js';
import { trawledSite } from '../../../harness/previews.js';

describeWithPrograms(SLAPD_PROGRAMS, 'a preview on OpenLDAP', () => {
  it('names those who then leave when a group takes the place of a container', async ({ onTestFinished }) => {
    const users = names(SIZE_LIMIT * 2 + 3);
    const ldif = users.map((name) => personLdif(name)).join('') + groupLdif('ops', users.slice(3));
    const slapd = await startSlapd({ ldif });
    onTestFinished(() => slapd.close());
    const { admin, core, model, leavers } = await trawledSite({
      settings: { directory: slapd.settings },
      setUp: (model) => standardModel(model, PEOPLE),
    });
    const toGroup: CoverageChange<unknown> = async ({ searches, sets }) => {
      await searches.add({ name: 'ops', kind: 'group', dn: `cn=ops,${GROUPS}`, includeGroups: false });
      await sets.change('DEFAULT', { searches: ['ops'] });
    };
    expect(await leavers(toGroup)).toEqual(['u0', 'u1', 'u2']);
    await toGroup(admin);
    await core.catchUp();
    const { items } = await model.census.search({ set: 'DEFAULT', limit: 1000 });
    expect(items.map(({ name }) => name).sort()).toEqual(users.slice(3).sort());
  });
});
