// The package's main export. Each name here is a promise to other programs: see docs/reference/client-api.md.
export { ReturnCode, returnCodeName, returnCodeText } from '../protocol/return-codes.js';
export type { Client, ClientOptions, Reset, RightsQuestion, Server } from './api.js';
export type { ChangeResult, CheckResult, ListResult, LogonResult, Result, ValueResult } from './api.js';
export { days } from './days.js';
export { openClient } from './open.js';
