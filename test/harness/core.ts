// A core on a site of its own, in this process.
import { onTestFinished } from 'vitest';
import { startCore, type CoreOptions } from '../../src/core/core.js';
import { EmbeddedDirectory } from '../../src/core/directory/embedded/embedded-directory.js';
import { openModel, type Model } from '../../src/core/model/model.js';
import { loadCoreSettings, writeCoreSettings, type CoreSettingsInput } from '../../src/core/settings/settings.js';
import { Site } from '../../src/support/site.js';
import { openEmbeddedDirectory } from './directory.js';
import { quickHasher } from './hasher.js';
import { captureLog } from './log.js';
import { pki } from './pki.js';
import { connect } from './platform-session.js';
import { layOutSite } from './site.js';

export interface CoreSiteOptions {
  ldif?: string;
  settings?: CoreSettingsInput;
  database?: CoreSettingsInput['database'];
  /** For the core that `startCoreSite` runs. */
  clock?: CoreOptions['clock'];
  /** In place of one Search object for everything, the set DEFAULT and the platform SYSA. */
  setUp?: (model: Model) => Promise<unknown>;
}

export async function standardModel(model: Model, dn = '') {
  await model.searches.create({ name: 'all', kind: 'container', dn });
  await model.sets.create({ name: 'DEFAULT', searches: ['all'] });
  await addPlatform(model, 'SYSA', 'DEFAULT');
}

export const addPlatform = (model: Model, name: string, set: string, more = {}) =>
  model.platforms.create({ name, set, addresses: ['127.0.0.1'], key: pki.key, ...more });

/** `model` and `manager` have connections of their own, as another process would. */
export async function makeCoreSite({ ldif, settings, database, setUp = standardModel }: CoreSiteOptions = {}) {
  const site = layOutSite(['core']);
  // Polls happen when a test asks for one, and a lease outlasts the pauses of a busy machine.
  const times = { pollSeconds: 3600, leaseSeconds: 60 };
  writeCoreSettings(site, { listen: { port: 0 }, web: { port: 0 }, ...times, database, ...settings });
  const model = await openModel(site);
  const directory = openEmbeddedDirectory(site.database('directory'));
  onTestFinished(async () => void (await Promise.all([model.close(), directory.close()])));
  if (ldif) await directory.manager.importLdif(ldif);
  await setUp(model);
  return { site, model, directory, manager: directory.manager };
}

/** The embedded directory as the core would open it, but with the quick hasher. The core opens any other itself. */
function quickDirectory({ site, log, clock, settings = loadCoreSettings(site) }: CoreOptions) {
  if (settings.directory.type !== 'embedded') return undefined;
  const directory = new EmbeddedDirectory(site.database('directory'), settings.directory, log, {
    hasher: quickHasher(),
    clock,
  });
  onTestFinished(() => directory.close());
  return directory;
}

export async function runCore(site: Site, options: Partial<CoreOptions> = {}) {
  const [{ log, entries: logged }, { log: audit, entries: audited }] = [captureLog(), captureLog()];
  const directory = options.directory ?? quickDirectory({ site, log, audit, ...options });
  const core = await startCore({ site, log, audit, ...options, directory });
  onTestFinished(() => core.close());
  return { core, logged, audited, connect: (name?: string, key?: Uint8Array) => connect(core.port, name, key) };
}

/** A site with its core running and its first Trawl done. */
export async function startCoreSite(options: CoreSiteOptions = {}) {
  const made = await makeCoreSite(options);
  const running = await runCore(made.site, { clock: options.clock });
  await running.core.ready;
  return {
    ...made,
    ...running,
    /** Changes the directory, and lets the core poll. */
    async change(...records: string[]) {
      await made.manager.importLdif(records.join(''));
      await running.core.catchUp();
    },
    async trawl() {
      const { id } = await made.model.trawls.request('a test');
      await running.core.catchUp();
      return made.model.trawls.get(id);
    },
  };
}
