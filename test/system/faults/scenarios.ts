import { fuzz } from '../fuzz/scenario.js';
import { certificates } from './scenarios/certificates.js';
import { clock } from './scenarios/clock.js';
import { fullDisk, readOnlyDisk, refusedWrites } from './scenarios/disks.js';
import { passwordFlood, rudePeers } from './scenarios/floods.js';
import { kills } from './scenarios/kills.js';
import { links } from './scenarios/links.js';
import { redundant } from './scenarios/redundant.js';
import { waitingPasswords } from './scenarios/waiting-passwords.js';
import type { Scenario } from './trial.js';

export const SCENARIOS: readonly Scenario[] = [
  kills,
  links,
  fullDisk,
  refusedWrites,
  readOnlyDisk,
  clock,
  certificates,
  rudePeers,
  passwordFlood,
  waitingPasswords,
  redundant,
  fuzz,
];
