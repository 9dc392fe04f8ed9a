export const MOVING = 'I am moving to another computer';

/** The daemon words its advice for the command line. Where the window has a control for it, this names that. */
const REWORDINGS: [string | RegExp, string][] = [
  ['back up with --move', `back up with “${MOVING}” ticked`],
  ['overwrite it with --force', 'pick it with Browse to replace it'],
  ['add the hook with its secret (--secret-stdin)', 'choose “By hand”'],
  ['Check [alerts.email] in config.toml', 'Check the server, user name and password'],
  ['The vault is locked. That is not its', 'That is not the vault’s'],
  ['Run `lanyard unlock` to try again', 'Try again'],
  ['If it is gone for good, run `lanyard key reset`.', ''],
  [/(?<saved>^Nothing was saved\..*) An admin mends that with .*/, '$<saved>'],
  [/An admin mends that with `lanyard service setup \w+`/, 'An admin mends that in its settings'],
  ['run `lanyard unlock --key-file NEW_PATH` once', 'choose “Use a key file”'],
  [/set `ca_certificate` to that authority's file, .* manifest/, 'choose that authority’s file in Settings, under Network'],
  ['Set `proxy` under [network] in config.toml', 'Set the proxy in Settings, under Network'],
  ['Set caCertificate instead', 'Give a CA certificate instead'],
  ['set caCertificate', 'give its certificate'],
  [' It is true or false.', ''],
];

export const forWindow = (advice: string): string =>
  REWORDINGS.reduce((text, [before, after]) => text.replace(before, after), advice);
