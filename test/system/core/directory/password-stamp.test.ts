import { afterEach, expect, it, onTestFinished, vi } from 'vitest';
import { LdapConnection } from '../../../../src/core/directory/ldap/connection.js';
import { ldap, read } from '../../../core/directory/support.js';
import { describeWithPrograms } from '../../../harness/outside.js';
import { PEOPLE, personLdif, SLAPD_PROGRAMS, startSlapd } from '../../../harness/slapd.js';

const ANN = `uid=ann,${PEOPLE}`;

describeWithPrograms(SLAPD_PROGRAMS, "a password's stamp on OpenLDAP", () => {
  afterEach(() => void vi.restoreAllMocks());

  it('needs the setting, stays until the password changes, and is withheld if a change overtakes the bind', async () => {
    const slapd = await startSlapd({ ldif: personLdif('ann', 'first-word'), policy: { pwdMustChange: 'FALSE' } });
    onTestFinished(() => slapd.close());
    const [usual, directory] = [await ldap(slapd.settings), await ldap({ ...slapd.settings, passwordStamps: true })];
    const ann = await read(directory, ANN);
    async function stampOf(password: string, from = directory, wanted = true) {
      const result = await from.checkPassword(ann, password, wanted);
      if (result.outcome !== 'right') throw new Error(`The outcome is ${result.outcome}`);
      return result.stamp;
    }
    const set = (password: string) =>
      slapd.apply(`dn: ${ANN}\nchangetype: modify\nreplace: userPassword\nuserPassword: ${password}\n`);

    expect([await stampOf('first-word', usual), await stampOf('first-word', directory, false)]).toEqual([
      undefined,
      undefined,
    ]);
    const first = await stampOf('first-word');
    expect(first).toMatch(/^[\w-]{22}$/);
    expect(await stampOf('first-word')).toBe(first);

    const spy = vi.spyOn(LdapConnection.prototype, 'bind');
    spy.mockImplementation(async function (this: LdapConnection, dn, password) {
      spy.mockRestore();
      await set('second-word');
      return this.bind(dn, password);
    });
    expect(await stampOf('second-word')).toBeUndefined();
    const second = await stampOf('second-word');
    await set('third-word');
    expect(new Set([undefined, first, second, await stampOf('third-word')]).size).toBe(4);
  });
});
