import { expect, it } from 'vitest';
import { webSite } from '../../harness/admin.js';
import { onBothDatabases } from '../../harness/databases.js';
import { enrol } from '../../harness/enrol.js';

onBothDatabases('an enrolment token', (database) => {
  it('is kept as a hash, and works once even for requests that come together', async () => {
    const { admin, model, port } = await webSite({ database: await database() });
    const { token } = await admin.tokens.create('SYSA');
    expect(JSON.stringify(await model.store.db.selectFrom('tokens').selectAll().execute())).not.toContain(token);
    const answers = await Promise.all(Array.from({ length: 8 }, () => enrol(port, { proof: { token } })));
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 401, 401, 401, 401, 401, 401, 401]);
    expect(await admin.certificates.list()).toHaveLength(1);
  });
});
