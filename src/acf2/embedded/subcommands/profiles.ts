// SET PROFILE(USER) DIV(OMVS) and SET PROFILE(GROUP) DIV(OMVS).
import type { AcfFields, ProfileType } from '../../model/commands.js';
import { execute, existingRecord } from '../database/execute.js';
import { PROFILE_FIELDS } from '../../model/fields.js';
import { readFields } from '../syntax/field-operands.js';
import { nameValue, type Operand } from '../syntax/operands.js';
import {
  listAndDelete,
  requiredKey,
  selectRecords,
  showRecord,
  type SubcommandRequest,
  type Subcommands,
} from './request.js';

/** Two profiles with one number would be one owner of files. */
const NOT_COPIED = ['UID', 'GID'];

export function profileSubcommands(type: ProfileType): Subcommands {
  const takeFields = ({ store, operands }: SubcommandRequest): AcfFields =>
    readFields(PROFILE_FIELDS[type], operands.takeRest().map(respelled), store.dateOrder());
  return {
    ...listAndDelete(type, 'profile', (request, key) => showProfile(request, type, key)),

    INSERT(request) {
      const using = request.operands.take('USING');
      const key = requiredKey(request, 'profile');
      const given = takeFields(request);
      return request.write(() => {
        const model = using ? existingRecord(request.store, type, nameValue(using)).fields : {};
        const copied = Object.fromEntries(Object.entries(model).filter(([name]) => !NOT_COPIED.includes(name)));
        execute(request, { kind: 'insertProfile', type, key, fields: { ...copied, ...given } });
        showChanged(request, type, key);
      });
    },

    CHANGE(request) {
      const find = selectRecords(request, type, 'profile');
      const fields = takeFields(request);
      return request.write(() => {
        for (const { key } of find()) {
          execute(request, { kind: 'changeProfile', type, key, fields });
          showChanged(request, type, key);
        }
      });
    },
  };
}

/** Decks also write OMVSPGM as PROGRAM. */
function respelled(operand: Operand): Operand {
  return operand.name === 'PROGRAM' ? { ...operand, name: 'OMVSPGM' } : operand;
}

function showChanged(request: SubcommandRequest, type: ProfileType, key: string): void {
  showProfile(request, type, key);
  const id = type === 'USER' ? 'UID' : 'GID';
  if (existingRecord(request.store, type, key).fields[id] !== undefined) return;
  request.warn({ id: 'FOA051W', text: `Profile ${key} has no ${id}. Give it ${id}(number) or AUTO${id}.` });
}

export function showProfile(request: SubcommandRequest, type: ProfileType, key: string): void {
  showRecord(request, `OMVS ${type}`, 'OMVS', existingRecord(request.store, type, key), PROFILE_FIELDS[type]);
}
