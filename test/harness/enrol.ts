import { createRequest } from '../../src/transport/authority.js';
import { send } from './admin.js';

export const { request } = await createRequest('CORE1');

export async function enrol(port: number, asked: object) {
  const { status, text } = await send(port, '/enrol/v1', { body: JSON.stringify({ request, ...asked }) });
  return { status, ...JSON.parse(text) };
}
