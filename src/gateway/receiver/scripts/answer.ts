// What a script may give back: a warning, and typed ACF commands to apply with the event.
import { z } from 'zod';
import type { AcfCommand } from '../../../acf2/model/commands.js';

const name = z.string();
const fields = z.record(z.string(), z.union([z.boolean(), z.number(), z.string(), z.array(z.string())]));
const profile = { type: z.enum(['USER', 'GROUP']), key: name };

const command = z.discriminatedUnion('kind', [
  z.strictObject({ kind: z.literal('insertLogonid'), logonid: name, using: name.optional(), fields }),
  z.strictObject({ kind: z.literal('changeLogonid'), logonid: name, fields }),
  z.strictObject({ kind: z.literal('deleteLogonid'), logonid: name }),
  z.strictObject({
    kind: z.enum(['insertRole', 'addRoleMembers', 'removeRoleMembers']),
    role: name,
    members: z.array(name),
  }),
  z.strictObject({ kind: z.literal('deleteRole'), role: name }),
  z.strictObject({ kind: z.enum(['insertProfile', 'changeProfile']), ...profile, fields }),
  z.strictObject({ kind: z.literal('deleteProfile'), ...profile }),
]);

const answer = z.strictObject({ warning: z.string().optional(), commands: z.array(command).default([]) });

/** Output that is no JSON object is ignored. Throws if it is meant as one, but is not an answer. */
export function parseAnswer(output: string): { readonly warning?: string; readonly commands: AcfCommand[] } {
  if (!output.trimStart().startsWith('{')) return { commands: [] };
  const parsed = answer.safeParse(JSON.parse(output));
  if (parsed.success) return parsed.data;
  const [issue] = parsed.error.issues;
  throw new Error(`its answer is wrong at ${issue?.path.join('.') || 'the top'}: ${issue?.message}`);
}
