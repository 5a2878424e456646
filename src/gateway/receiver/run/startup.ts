// What the Receiver checks before its first event.
import { accessSync, constants } from 'node:fs';
import type { HostView } from '../../../acf2/model/host.js';
import { modelsOf, type MemberSettings } from '../../../config/settings.js';
import { FanoutError } from '../../../support/errors.js';
import { fileError } from '../../../support/files.js';
import type { Site } from '../../../support/site.js';
import { checkFormat } from '../../ownership/milestones.js';
import type { CoreAccess } from '../../cores/connection.js';
import { groupFieldProblem } from '../plan/group-rules.js';
import { mappingProblem, withheldBits } from '../plan/mapping.js';
import { isModule } from '../scripts/runner.js';

/** Throws if it cannot work at all. The rest is logged, since it must not keep a gateway from serving logons. */
export function checkAtStartup({ settings, log }: CoreAccess, view: HostView, site: Site): void {
  checkCoreSettings(settings);
  checkFormat(view);
  for (const { attribute, field } of settings.acf2Map) {
    const problem = mappingProblem(view.fieldTable(), field);
    if (problem) log.error({ id: 'FOR030E' }, `ACF2.MAP of ${attribute} to ${field} has no effect: ${problem}`);
  }
  for (const rule of settings.acf2GroupFields) {
    const problem = groupFieldProblem(settings, view.fieldTable(), rule);
    if (problem)
      log.error({ id: 'FOR060E' }, `ACF2.GROUP.SET of ${rule.field} for ${rule.group} has no effect: ${problem}`);
  }
  for (const model of modelsOf(settings)) {
    if (!view.logonid(model)) {
      log.error(
        { id: 'FOR031E' },
        `The model logonid ${model} does not exist, so each new user who needs it will be parked`,
      );
    }
    const withheld = withheldBits(view, model);
    if (withheld.length > 0) {
      log.warn({ id: 'FOR032W' }, `New logonids do not get ${withheld.join(', ')} from the model ${model}`);
    }
  }
  for (const script of settings.scripts) {
    const path = site.path(script.path);
    try {
      accessSync(path, isModule(script) ? constants.R_OK : constants.X_OK);
    } catch (error) {
      log.error({ id: 'FOR033E' }, `${fileError('run', path, error).message} Its events will be parked`);
    }
  }
}

export function checkCoreSettings({ key, provisioning }: MemberSettings): void {
  const missing = [...(provisioning.length === 0 ? ['PROVISIONING'] : []), ...(key ? [] : ['KEY'])];
  if (missing.length === 0) return;
  throw new FanoutError(`The Receiver's configuration has no ${missing.join(' and no ')} statement.`, {
    mend: "PROVISIONING names a core, and KEY gives the platform's DES key.",
  });
}
