// The commands, flags and arguments that `--help` shows, without its prose.

import { Home, binary } from '../support/index.mjs';
import { Snapshot } from './snapshot.mjs';

export async function commands(owner) {
  const home = new Home(owner);
  const snapshot = new Snapshot();

  async function visit(program, ...words) {
    const { code, stdout, stderr } = await home.run([...words, '--help'], { program: binary(program) });
    if (code !== 0) throw new Error(`\`${program} ${words.join(' ')} --help\` failed: ${stderr}`);
    const { facts, subcommands } = readHelp(stdout);
    snapshot.add([program, ...words].join(' '), ...facts);
    for (const name of subcommands) await visit(program, ...words, name);
  }

  await visit('lanyard');
  await visit('lanyardd');
  return snapshot;
}

/** Arguments are known by position, since their names are prose too. */
export function readHelp(help) {
  // lanyardd lists its flags under no heading.
  const text = help.replace(/^(Usage: .*\n\n)(?= {2}-)/m, '$1Options:\n');
  // An entry's own lines are indented by two or six, and its description by more.
  const entries = (title) =>
    (text.match(new RegExp(`^${title}:\\n((?: .*\\n|\\n)*)`, 'm'))?.[1] ?? '')
      .split(/^(?= {2}\S| {6}--)/m)
      .map((entry) => entry.trim())
      .filter(Boolean);
  const subcommands = entries('Commands').map((entry) => entry.split(/\s/)[0]);
  const usage = text.match(/^Usage: (.*)/m)?.[1] ?? '';
  // A choice among flags may gain more, so its members are not named.
  const mandatory = usage.replaceAll(/\[[^\]]*\]/g, '').replace(/<(?:[^<>|]|<[^<>]*>)*\|(?:[^<>]|<[^<>]*>)*>/, '(choice)');

  const flags = entries('Options').flatMap((entry) => {
    const [, names, value] = entry.match(/^((?:-\w, )?--?[\w-]+)( <|\[=| \[<)?/);
    const suffix = { ' <': ' <>', '[=': ' [=]', ' [<': ' []' }[value] ?? '';
    const spellings = names.split(', ');
    return [...spellings.map((name) => name + suffix), ...valuesIn(entry).map((it) => `${spellings.at(-1)}=${it}`)];
  });
  const positions = entries('Arguments').flatMap((entry, index) => {
    const name = `$${index + 1}`;
    const repeats = /^\S+\.\.\./.test(entry);
    return [name, entry.startsWith('<') && `!${name}`, repeats && `${name}...`, ...valuesIn(entry).map((it) => `${name}=${it}`)];
  });
  const needed = (mandatory.match(/\(choice\)|--[\w-]+/g) ?? []).map((name) => `!${name}`);
  const needsCommand = subcommands.length > 0 && mandatory.includes('<COMMAND>');
  return {
    facts: [...flags, ...positions, ...needed, needsCommand && '!command'].filter(Boolean),
    subcommands: subcommands.filter((name) => name !== 'help'),
  };
}

function valuesIn(entry) {
  const inline = entry.match(/\[possible\s+values:\s+([^\]]*)\]/)?.[1].split(/,\s+/);
  const listed = entry.split('Possible values:')[1]?.matchAll(/^ +- ([^\s:]+)/gm) ?? [];
  return inline ?? [...listed].map(([, value]) => value);
}
