// A unit's plan as work for the host, which has no transactions and runs on after a subcommand has failed.
import type { ChangeCause } from '../model/changes.js';
import { PreparedPassword, type AcfCommand } from '../model/commands.js';
import type { StateChange } from '../model/host.js';
import { randomPassword } from '../model/random-password.js';
import { isInsert, type HostStep } from './effects.js';
import { recordOf, type RecordId } from './listed-records.js';

/** It is saved as JSON, so its keys never change. */
export interface HostTask {
  /** What is still to do. A stage goes out only once the one before it is confirmed. */
  readonly stages: readonly (readonly HostStep[])[];
  /** What is confirmed so far, for the reason if it fails. */
  readonly done: readonly string[];
  /** The records that it is confirmed to have made. */
  readonly inserted?: readonly RecordId[];
  /** The logonids that had no privilege when it was planned. */
  readonly ordinary: readonly string[];
  /** Takes effect in the mirror once every stage is done. */
  readonly passwords: readonly Extract<AcfCommand, { kind: 'storePassword' | 'erasePassword' }>[];
  readonly state: readonly StateChange[];
  readonly cause?: ChangeCause | undefined;
  readonly failure?: string;
}

export function stagesOf(commands: readonly AcfCommand[], sendPasswords: boolean): HostStep[][] {
  const stages: HostStep[][] = [];
  for (const step of commands.flatMap((command) => stepsOf(command, sendPasswords))) {
    const stage = stages.at(-1);
    if (stage?.every((earlier) => mayShareJob(earlier, step))) stage.push(step);
    else stages.push([step]);
  }
  return stages;
}

function stepsOf(command: AcfCommand, sendPasswords: boolean): HostStep[] {
  switch (command.kind) {
    case 'renameLogonid': {
      const { to, ...rest } = command;
      return [
        { ...rest, kind: 'insertLogonid', logonid: to, using: command.logonid },
        { kind: 'deleteLogonid', logonid: command.logonid },
      ];
    }
    case 'erasePassword':
      // No subcommand is known to erase a password, so one that nobody knows takes its place.
      return sendPasswords ? [passwordStep(command.logonid, randomPassword())] : [];
    case 'storePassword':
      return sendPasswords ? [command] : [];
    default:
      return [command];
  }
}

/** Nothing is built on an INSERT, and nothing deleted, until what came before it is known to have worked. */
function mayShareJob(earlier: HostStep, later: HostStep): boolean {
  const isDelete = ({ kind }: HostStep): boolean => kind.startsWith('delete');
  if (isInsert(earlier) || isDelete(earlier) || isDelete(later)) return false;
  if (recordOf(earlier) !== recordOf(later)) return true;
  // One LIST at the end of the job must be able to confirm both.
  return 'members' in earlier && 'members' in later && !later.members.some((name) => earlier.members.includes(name));
}

export function passwordStep(logonid: string, password: string): HostStep {
  return { kind: 'storePassword', logonid, password: new PreparedPassword(password, '') };
}
