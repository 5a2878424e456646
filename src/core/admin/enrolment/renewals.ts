// The CA's side of a renewal: who may have one, and how a core without the CA's key gets it signed.
//
// Such a core leaves the request in the store, and a core that has the key answers it there. Only a certificate and a
// request travel, never a key. The core that signs makes every check again, so that whoever can write to the store does
// not thereby get a core's certificate.
import { randomUUID } from 'node:crypto';
import { FanoutError, messageOf } from '../../../support/errors.js';
import { HOUR_MS, MINUTE_MS, sleep } from '../../../support/time.js';
import { firstCertificate } from '../../../transport/credentials.js';
import { identityOf, isSitePeerName, type Identity } from '../../../transport/identity.js';
import { isProven, type RenewalRequest } from '../../../transport/renewal.js';
import { isIssuedBy } from '../../../transport/trust.js';
import { ModelError } from '../../model/checks.js';
import type { Model } from '../../model/model.js';
import { liveCores } from '../../store/presence.js';
import type { AuditedChanges } from '../audit/changes.js';
import { NoAuthorityError } from '../operations/authority.js';
import { hostsOf, renewalsOf, type CertificateAdmin } from '../operations/certificates.js';

/** A holder that cannot store what it gets would otherwise fill the list. */
const MAX_RENEWALS_AN_HOUR = 20;
const ANSWER_MS = 6000;
const LOOK_MS = 100;

export class Renewals {
  constructor(
    private readonly changes: AuditedChanges,
    private readonly certificates: CertificateAdmin,
  ) {}

  /** Gives the new certificate, from this core or through another. `self` is this core's id among the running ones. */
  async obtain(asked: RenewalRequest, self: string, signal: AbortSignal): Promise<string> {
    try {
      return await this.grant(asked);
    } catch (error) {
      if (!(error instanceof NoAuthorityError)) throw error;
      const hasOthers = (await liveCores(this.changes.model.store)).some(({ id }) => id !== self);
      const issued = hasOthers ? await this.#askOthers(asked, signal) : undefined;
      if (issued !== undefined) return issued;
      throw new NoAuthorityError({ id: 'CRT001E', text: "No running core has the CA's key, certs/ca.key." });
    }
  }

  /**
   * Signs here. The new certificate has the old one's role, name and hosts. The caller has seen to it that a platform's
   * request came from the holder, by the connection or by `isProven`: a token would get one as well.
   */
  async grant(asked: RenewalRequest): Promise<string> {
    const { certificates, changes } = this;
    const old = firstCertificate(asked.certificate);
    const holder = identityOf(old);
    if (!holder || !(await certificates.authority.trusted()).some((ca) => isIssuedBy(old, ca))) {
      throw refused("It is not a holder's certificate from a CA that the site trusts.");
    }
    if (holder.role !== 'platform' && !isProven(asked, old)) throw refused('The request is not signed with its key.');
    await this.#checkStanding(changes.model, holder);
    const { role, name, serial } = holder;
    const pem = await certificates.sign(asked.request, { role, name, hosts: hostsOf(asked.certificate) });
    return changes.make(async (model, record) => {
      // It may have been revoked while we signed.
      await this.#checkStanding(model, holder);
      return (await certificates.register(model, pem, record, serial)).pem;
    });
  }

  /** Answers the requests that other cores have left, if this one has the key. */
  async answerOthers(): Promise<void> {
    const { store } = this.changes.model;
    for (const row of await store.db.selectFrom('renewals').selectAll().execute()) {
      if (Math.abs((await store.now()) - row.asked_at) > MINUTE_MS) await this.#withdraw(row.id);
      else if (row.issued === null && row.refusal === null) {
        const answer = await this.grant(row).then(
          (issued) => ({ issued }),
          (error: unknown) => (error instanceof NoAuthorityError ? undefined : { refusal: messageOf(error) }),
        );
        if (answer)
          await store.write((tx) => tx.db.updateTable('renewals').set(answer).where('id', '=', row.id).execute());
      }
    }
  }

  async #askOthers({ certificate, request, proof }: RenewalRequest, signal: AbortSignal): Promise<string | undefined> {
    const { model, clock } = this.changes;
    const { store } = model;
    const row = { id: randomUUID(), certificate, request, proof, issued: null, refusal: null };
    await store.write(async (tx) => tx.put('renewals', [{ ...row, asked_at: await tx.now() }]));
    try {
      for (const began = clock.monotonic(); clock.monotonic() - began < ANSWER_MS && !signal.aborted;) {
        await sleep(clock, LOOK_MS, { signal });
        const found = await store.db.selectFrom('renewals').selectAll().where('id', '=', row.id).executeTakeFirst();
        if (found?.refusal) throw new FanoutError(found.refusal);
        if (found?.issued) return found.issued;
      }
      return undefined;
    } finally {
      await this.#withdraw(row.id);
    }
  }

  async #withdraw(id: string): Promise<void> {
    await this.changes.model.store.write((tx) => tx.db.deleteFrom('renewals').where('id', '=', id).execute());
  }

  async #checkStanding(model: Model, { role, name, serial }: Identity): Promise<void> {
    const rows = await model.store.db.selectFrom('certificates').selectAll().where('role', '=', role).execute();
    const later = renewalsOf(serial, rows);
    // Nor does an earlier certificate lead past the revocation of a later one.
    const isRevoked = [...rows.filter((row) => row.serial === serial), ...later].some((row) => row.revoked_at !== null);
    if (isRevoked || (role === 'platform' && (await model.platforms.get(name)).revoked.includes(serial))) {
      throw refused(`Certificate ${serial} of ${name}, or a renewal of it, is revoked.`);
    }
    const now = this.changes.clock.now();
    const lately = later.filter((row) => row.renews === serial && Math.abs(now - row.issued_at) < HOUR_MS);
    if (lately.length >= MAX_RENEWALS_AN_HOUR) throw refused(`It has been renewed ${lately.length} times in an hour.`);
  }
}

/** A platform may renew the peer certificate that `init` or enrolment gave it. Any other may be revoked at some gateway. */
export function checkOwnPeer({ certificate }: RenewalRequest, platform: string): void {
  const holder = identityOf(firstCertificate(certificate));
  if (holder?.role !== 'client' || !isSitePeerName(holder.name, platform)) {
    throw refused(`It is not the certificate of ${platform}'s own peer.`);
  }
}

function refused(why: string): ModelError {
  return new ModelError('invalid', { id: 'FOW184E', text: `The certificate is not renewed. ${why}` });
}
