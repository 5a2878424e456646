import type { EventKind, ProvisioningEvent } from '../../src/protocol/messages.js';

export type Draft = Pick<ProvisioningEvent, 'kind' | 'object' | 'name'> & Partial<ProvisioningEvent>;

export const numbered = (draft: Draft, id: number): ProvisioningEvent => ({ id, attributes: [], groups: [], ...draft });

/** The object's id is its name, unless `more` gives another. */
export const event = (kind: EventKind, name: string, more: Partial<Draft> = {}): Draft => ({
  kind,
  object: name,
  name,
  ...more,
});

export const addUser = (name: string, more: Partial<Draft> = {}) =>
  event('addUser', name, { allGroups: true, ...more });
export const addGroup = (name: string, more: Partial<Draft> = {}) => event('addGroup', name, more);
export const renameUser = (object: string, name: string) => event('renameUser', name, { object, oldName: object });
export const renameGroup = (object: string, name: string) => event('renameGroup', name, { object, oldName: object });

export const attributes = (values: Record<string, string>) => ({
  attributes: Object.entries(values).map(([name, value]) => ({ name, value })),
});
