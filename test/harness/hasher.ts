export { throwawayHasher as quickHasher } from '../../src/support/passwords.js';
