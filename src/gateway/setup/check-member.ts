// What "fanout config check" adds to a member's own notices: all that a gateway or Receiver would say of it at its start.
import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { LOGONID_FIELDS } from '../../acf2/model/fields.js';
import { withIdle, type Configuration } from '../../config/members/load.js';
import { MEMBER_PURPOSES, readFrom } from '../../config/members/purpose.js';
import type { IdleStatement } from '../../config/syntax/draft.js';
import { quote } from '../../config/syntax/words.js';
import { foldCase } from '../../config/masks.js';
import { Site } from '../../support/site.js';
import { groupFieldProblem } from '../receiver/plan/group-rules.js';
import { mappingProblem, NO_SUCH_FIELD } from '../receiver/plan/mapping.js';
import { besideAsamconf, besideLogonMember, loadLogonSettingsOrDefaults } from './member.js';

const MIXED: IdleStatement = {
  id: 'FOM033I',
  text: 'It has statements of both ASCPRMxx and ASAMCONF, and each ignores those of the other. Say which it is with --as.',
  place: undefined,
};

/** `path` is what the member was loaded from. If that is in a site, the site's other member is looked at too. */
export function checkMember(configuration: Configuration, path: string): Configuration {
  const { purpose } = configuration;
  const checked = purpose === 'ASCPRMxx' ? configuration : withIdle(configuration, forbiddenFields(configuration));
  if (purpose === undefined) return withIdle(checked, isMixed(checked) ? [MIXED] : []);
  const folder = dirname(resolve(path));
  const site = [folder, dirname(folder)].map((root) => new Site(root)).find(({ marker }) => existsSync(marker));
  if (!site) return checked;
  if (purpose === 'ASCPRMxx') return besideAsamconf(site, checked);
  return besideLogonMember(checked, loadLogonSettingsOrDefaults(site), { inGateway: existsSync(site.ascparms) });
}

function isMixed({ written }: Configuration): boolean {
  return MEMBER_PURPOSES.every((purpose) => written.some(({ keyword }) => readFrom(keyword) === purpose));
}

/** It goes by the standard fields, since opening the site's database could upgrade it under a running gateway. */
function forbiddenFields({ settings, written }: Configuration): IdleStatement[] {
  const judge = (keyword: string, first: string, field: string, problem: string | undefined): IdleStatement[] => {
    if (problem === undefined) return [];
    const { place } =
      written.find(
        (each) => each.keyword === keyword && each.words[0] === foldCase(first) && each.words[1] === field,
      ) ?? {};
    const hides = `${keyword} ${quote(first)} ${quote(field)}`;
    if (problem === NO_SUCH_FIELD) {
      return [{ id: 'FOM035I', text: `${hides} has no effect unless the site has defined a field ${field}.`, place }];
    }
    return [{ id: 'FOM034W', text: `${hides} has no effect: ${problem}.`, place, hides }];
  };
  return [
    ...settings.acf2Map.flatMap(({ attribute, field }) =>
      judge('ACF2.MAP', attribute, field, mappingProblem(LOGONID_FIELDS, field)),
    ),
    ...settings.acf2GroupFields.flatMap((rule) =>
      judge('ACF2.GROUP.SET', rule.group, rule.field, groupFieldProblem(settings, LOGONID_FIELDS, rule)),
    ),
  ];
}
