import { ACF2_TARGETS } from './acf2.js';
import { DIRECTORY_TARGETS } from './directory.js';
import { MEMBER_TARGETS } from './members.js';
import { RADIUS_TARGETS } from './radius.js';
import { WIRE_TARGETS } from './wire.js';

export const TARGETS = [...WIRE_TARGETS, ...RADIUS_TARGETS, ...MEMBER_TARGETS, ...ACF2_TARGETS, ...DIRECTORY_TARGETS];
