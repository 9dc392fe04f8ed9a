import { counted } from '../../lib/format';
import type { TransferReport } from '../../lib/protocol.generated';

export const contentsOf = ({ accounts, items }: TransferReport): string =>
  `${counted(accounts, 'account')} and ${counted(items, 'item')}`;
