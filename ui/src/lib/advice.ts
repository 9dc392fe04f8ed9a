export const MOVING = 'I am moving to another computer';

/** The daemon words its advice for the command line. Where the window has a control for it, this names that. */
const REWORDINGS: [string, string][] = [
  ['back up with --move', `back up with “${MOVING}” ticked`],
  ['overwrite it with --force', 'pick it with Browse to replace it'],
  ['add the hook with its secret (--secret-stdin)', 'choose “By hand”'],
  ['Check [alerts.email] in config.toml', 'Check the server, user name and password'],
  ['The vault is locked. That is not its', 'That is not the vault’s'],
  ['Run `lanyard unlock` to try again', 'Try again'],
  ['If it is gone for good, run `lanyard key reset`.', ''],
];

export const forWindow = (advice: string): string =>
  REWORDINGS.reduce((text, [before, after]) => text.replace(before, after), advice);
