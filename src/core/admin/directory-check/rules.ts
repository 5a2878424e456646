// Whether the attributes that naming rules and filters go by can be read, and can be trusted.
import { filterWarnings, namingWarnings, type AttributeWarning } from '../look-up/attribute-warnings.js';
import type { DirectoryCheck } from './check.js';

export const rulesCheck: DirectoryCheck = {
  name: 'rules',
  async run({ admin, directory }) {
    const searches = await admin.searches.list();
    const warnings: AttributeWarning[] = [];
    for (const set of await admin.sets.list()) warnings.push(...(await namingWarnings(directory, set, searches)));
    for (const search of searches) warnings.push(...(await filterWarnings(directory, search)));
    if (warnings.length === 0) return [{ status: 'ok', text: 'No naming rule or filter has an attribute at fault.' }];
    return warnings.map(({ id, ...finding }) => ({ status: id === 'FOW035W' ? 'failed' : 'warning', ...finding }));
  },
};
