import type { CoverageChange } from '../../src/core/admin/preview/previews.js';
import { runCore, type CoreSiteOptions } from './core.js';
import { adminSite } from './admin.js';

export async function trawledSite(options: CoreSiteOptions) {
  const made = await adminSite(options);
  const { core } = await runCore(made.site, { web: false });
  await core.ready;
  const preview = async (change: CoverageChange<unknown>) => (await made.admin.previews.propose(change)).preview;
  const leavers = async (change: CoverageChange<unknown>) =>
    (await preview(change)).sets.flatMap(({ leaving }) => leaving.map(({ name }) => name));
  return { ...made, core, preview, leavers };
}
