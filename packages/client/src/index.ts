export { Lanyard, type Tokens, type UserContext } from './client.js';
export { type ProviderTokenData, type TokenStorage, integrateStorage } from './integrate.js';
export type * from './protocol.generated.js';
export { type Connection, LanyardError } from './transport.js';
