// A real core and a real gateway, each on a site of its own, and what their users and administrators can do to them.
// Nothing happens unasked: the core polls, and a Receiver runs, only when a step says so.
import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { EmbeddedAcf2 } from '../../../src/acf2/embedded/embedded-acf2.js';
import { runDeck } from '../../../src/acf2/embedded/processor.js';
import { makeBackup } from '../../../src/site/backup/make.js';
import { restoreSite } from '../../../src/site/backup/restore.js';
import type { Client } from '../../../src/client/api.js';
import { openClient } from '../../../src/client/open.js';
import { Admin } from '../../../src/core/admin/admin.js';
import { startCore, type Core } from '../../../src/core/core.js';
import type { EmbeddedDirectory } from '../../../src/core/directory/embedded/embedded-directory.js';
import { coreSettingsSchema } from '../../../src/core/settings/settings.js';
import { startGateway, type Gateway } from '../../../src/gateway/gateway.js';
import { loadAsamconf, loadLogonSettingsOrDefaults } from '../../../src/gateway/setup/member.js';
import { decide, select, type DecisionVerb } from '../../../src/gateway/ownership/decisions.js';
import { ownershipPolicy } from '../../../src/gateway/ownership/policy.js';
import { startReceiver, type ReceiverOptions } from '../../../src/gateway/receiver/receiver.js';
import { formatKey } from '../../../src/protocol/keys.js';
import { silentLog } from '../../../src/support/log.js';
import { freePorts } from '../../../src/support/ports.js';
import { Site } from '../../../src/support/site.js';
import { loadCredentials } from '../../../src/transport/credentials.js';
import { pki } from '../../harness/pki.js';
import { DAY_SECONDS, shiftClock } from './clock.js';
import { MODEL, type Setup } from './history.js';
import type { Kind } from './model.js';
import { copyTemplate, hasher, openDirectory, PLATFORM } from './template.js';

const LOGS = { log: silentLog, audit: silentLog };
const KEY = formatKey(pki.key);
let credentials: ReturnType<typeof loadCredentials> | undefined;

export interface Hold {
  kind: Kind;
  name: string;
  object: string;
  refused: boolean;
}

export class Rig {
  directory!: EmbeddedDirectory;
  client!: Client;
  #core: Core | undefined;
  #gateway!: Gateway;
  /** The gateway has one connection to ACF2. The Receiver and the administrator share another, as other processes. */
  #gatewayHost!: EmbeddedAcf2;
  #host!: EmbeddedAcf2;
  #receiverMembers: Pick<ReceiverOptions, 'settings' | 'policy'> | undefined;
  #failingEvent: string | undefined;
  #reloads = 0;
  #polledAt: string | undefined;
  #receiverIsDue = true;
  readonly #folder = copyTemplate();
  readonly #coreSite = new Site(join(this.#folder, 'core'));
  readonly #platformSite = new Site(join(this.#folder, 'platform'));

  private constructor(
    private readonly setup: Setup,
    /** The core's. The gateway has the next. */
    private readonly port: number,
  ) {}

  static async start(setup: Setup) {
    const rig = new Rig(setup, await freePorts(2));
    if (!setup.directoryInBackup) renameSync(rig.#coreSite.database('directory'), rig.#directoryPath);
    rig.directory = openDirectory(rig.#directoryPath, setup.passwordDays);
    await rig.#startCore();
    if (setup.replicate) await rig.#core!.model.platforms.update(PLATFORM, { replicatePasswords: true });
    await rig.#startGateway();
    return rig;
  }

  async close() {
    await this.#stopGateway();
    await this.#stopCore();
    await this.directory.close();
    shiftClock(0);
    rmSync(this.#folder, { recursive: true });
  }

  // The core.

  get admin() {
    return new Admin({ site: this.#coreSite, model: this.#core!.model, audit: silentLog }, { name: 'a', from: 'test' });
  }

  async poll() {
    this.#polledAt = await this.directory.cursor();
    await this.#core!.catchUp();
  }

  /** A poll, or a run of the Receiver, that has nothing to do is left out to save time. */
  async directoryHasChanged() {
    return this.#polledAt !== (await this.directory.cursor());
  }

  async receiverHasWork() {
    return (
      this.#receiverIsDue || (await this.admin.events.list(PLATFORM, { state: 'ready', limit: 1 })).items.length > 0
    );
  }

  async fullSync() {
    await this.admin.events.fullSync(PLATFORM);
    this.#receiverIsDue = true;
  }

  async coreDown() {
    await this.#stopCore();
    await this.#redial();
  }

  async coreUp() {
    await this.#startCore();
    await this.#redial();
  }

  async approveDeletions() {
    const { trawls } = this.admin;
    const { id } = await trawls.start();
    await this.poll();
    if ((await trawls.get(id)).state === 'waiting') await trawls.approve(id);
  }

  async endPending(kind: Kind, name: string) {
    this.#polledAt = undefined;
    await this.admin.deletions.end('DEFAULT', { name, kind: kind === 'role' ? 'group' : 'user' });
  }

  async hasParkedEvents() {
    return (await this.admin.events.list(PLATFORM, { state: 'parked' })).items.length > 0;
  }

  // The platform.

  /** As `fanout receiver -r`. */
  async runReceiver() {
    const site = this.#platformSite;
    if (!this.#receiverMembers) {
      const { settings } = loadAsamconf(site);
      this.#receiverMembers = { settings, policy: ownershipPolicy(loadLogonSettingsOrDefaults(site), settings) };
    }
    const own = (credentials ??= loadCredentials(site.credentials('platform')));
    const options = { ...LOGS, ...this.#receiverMembers, site, host: this.#host, credentials: () => own };
    const { failure } = await startReceiver({ ...options, mode: 'scheduled' }).done;
    if (failure) throw failure;
    this.#receiverIsDue = false;
  }

  /** Gives events of this kind a script that cannot run, so that they are parked. With no kind, takes it away. */
  failEvents(kind?: string) {
    this.#failingEvent = kind;
    this.#writeMembers();
  }

  async authLocal(isOn: boolean) {
    await this.#gateway.modify(isOn ? 'AUTH LOCAL' : 'AUTH REMOTE');
  }

  async restartGateway() {
    await this.#stopGateway();
    await this.#startGateway();
  }

  /** Runs ACF subcommands, and gives the records that they show. A LIST may find none. */
  async acf(...lines: string[]) {
    const records = [];
    for await (const result of runDeck(this.#host, lines)) {
      const statement = lines[result.line - 1];
      if (result.status !== 'done' && !statement.startsWith('LIST')) throw new Error(`${statement}: ${result.output}`);
      records.push(...result.records);
    }
    return records;
  }

  /** The object that `fanout links` gives for a record. */
  linkTo(kind: Kind, name: string) {
    return this.#host.view.linkTo(kind, name)?.objectId;
  }

  holds(): Hold[] {
    return this.#host.view.adoptions().map(({ kind, name, objectId, state }) => {
      return { kind, name, object: objectId, refused: state === 'refused' };
    });
  }

  /** As `fanout links adopt`, `refuse` and `release`. */
  async decide(verb: DecisionVerb, kind: Kind, name: string) {
    const { chosen } = select(this.#host.view, verb, { kind, names: new Set([name]), matchesMask: () => false });
    if (chosen.length !== 1) throw new Error(`There are ${chosen.length} records to ${verb} under the name ${name}.`);
    await this.#host.changeState((view) => decide(view, verb, chosen[0]));
    this.#receiverIsDue = true;
  }

  // Both.

  async backup() {
    for (const site of [this.#coreSite, this.#platformSite]) {
      rmSync(backupOf(site), { force: true });
      await makeBackup(site, backupOf(site), { logs: false });
    }
  }

  /** Leaves the core down. */
  async restoreCore() {
    await this.#stopCore();
    await this.directory.close();
    await restore(this.#coreSite);
    this.directory = openDirectory(this.#directoryPath, this.setup.passwordDays);
  }

  async restoreGateway() {
    await this.#stopGateway();
    await restore(this.#platformSite);
    this.#receiverIsDue = true;
    await this.#startGateway();
  }

  /** Leaves the core down: one that ran through the jump would take itself for dead. */
  async setDay(day: number) {
    await this.#stopCore();
    shiftClock(day);
  }

  get #directoryPath() {
    return this.setup.directoryInBackup ? this.#coreSite.database('directory') : join(this.#folder, 'directory.db');
  }

  async #startCore() {
    const { guard, pendingDays } = this.setup;
    const settings = coreSettingsSchema.parse({
      listen: { port: this.port },
      pollSeconds: DAY_SECONDS,
      trawlSeconds: 0,
      deletionGuard: guard ? { share: 0, alwaysAllow: 0 } : { share: 1, alwaysAllow: 1000 },
      deletePendingSeconds: pendingDays * DAY_SECONDS,
    });
    this.#core = await startCore({ ...LOGS, site: this.#coreSite, settings, directory: this.directory, web: false });
    await this.#core.ready;
    await this.poll();
    this.#receiverIsDue = true;
  }

  async #stopCore() {
    await this.#core?.close();
    this.#core = undefined;
  }

  async #startGateway() {
    const site = this.#platformSite;
    this.#writeMembers();
    this.#gatewayHost = EmbeddedAcf2.open(site.database('acf2'), { hasher });
    this.#host = EmbeddedAcf2.open(site.database('acf2'), { hasher });
    this.#gateway = await startGateway({ ...LOGS, site, host: this.#gatewayHost, receiver: false });
    this.client = await openClient({
      servers: [{ host: '127.0.0.1', port: this.port + 1 }],
      tls: pki.client,
      key: KEY,
    });
  }

  async #stopGateway() {
    await this.client.close();
    await this.#gateway.close();
    this.#gatewayHost.close();
    this.#host.close();
  }

  /** A member with another time-out makes the gateway dial at once, where it would wait for its next probe. */
  async #redial() {
    this.#reloads++;
    this.#writeMembers();
    const { ok, lines } = await this.#gateway.modify('CONFIG 00');
    if (!ok) throw new Error(lines.join('\n'));
  }

  #writeMembers() {
    const { receiver, adopt, guesses, included, unmanaged } = this.setup;
    const site = this.#platformSite;
    const write = (path: string, ...lines: unknown[]) => writeFileSync(path, lines.filter(Boolean).join('\n'));
    write(
      join(site.ascparms, 'ASCPRM00'),
      `AUTHENTICATION 127.0.0.1 PORT ${this.port}`,
      `KEY ${KEY}`,
      `LISTEN 127.0.0.1 PORT ${this.port + 1}`,
      'PEER LOCAL ADDRESS 127.0.0.1',
      `AUTH.TIMEOUT ${20 + (this.#reloads % 2)}`,
      'AUTH.DEADLINE 60',
      `AUTH.STORED.GUESSES ${guesses}`,
      included && `AS.USER.INCLUDE ${included}`,
      !receiver && `ACF2.ADOPT ${adopt}\nACF2.MODEL ${MODEL}`,
    );
    if (!receiver) return;
    write(
      site.asamconf,
      `PROVISIONING 127.0.0.1 PORT ${this.port}`,
      `KEY ${KEY}`,
      `ACF2.ADOPT ${adopt}`,
      `ACF2.MODEL ${MODEL}`,
      included && `AM.USER.INCLUDE ${included}`,
      unmanaged && `AM.USER.EXCLUDE ${unmanaged}`,
      this.#failingEvent && `SCRIPT ${this.#failingEvent} no-such-script BEFORE`,
    );
    this.#receiverMembers = undefined;
  }
}

const backupOf = (site: Site) => `${site.root}.tar.gz`;

async function restore(site: Site) {
  rmSync(site.root, { recursive: true });
  await restoreSite(backupOf(site), site.root, {});
}
