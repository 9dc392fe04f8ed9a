import { counted } from '../../lib/format';
import type { TransferReport } from '../../lib/protocol.generated';

export const MOVING = 'I am moving to another computer';

export const contentsOf = ({ accounts, items }: TransferReport): string =>
  `${counted(accounts, 'account')} and ${counted(items, 'item')}`;

/** The daemon words its advice on backups for the command line. */
export const withoutFlags = (advice: string): string =>
  advice.replace('with --move', `with “${MOVING}”`).replace('overwrite it with --force', 'pick it with Browse to replace it');
