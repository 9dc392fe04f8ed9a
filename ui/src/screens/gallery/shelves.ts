import type { Provider } from '../../lib/protocol.generated';

export interface Shelf {
  title: string;
  providers: Provider[];
}

/** What most people have comes first, on each shelf too. */
const SHELVES: [string, string[]][] = [
  ['Mail and calendars', ['gmail', 'google', 'outlook', 'imap', 'caldav', 'ics', 'nextcloud']],
  ['Work and chat', ['github', 'slack', 'notion', 'jira', 'linear', 'asana', 'clickup', 'discord', 'linkedin']],
  ['Running a business', ['shopify', 'bamboohr', 'finch']],
];

/** Every word must be in its name, its description or another name that it goes by. */
export function matching(providers: Provider[], typed: string): Provider[] {
  const words = typed.toLowerCase().split(/\s+/);
  return providers.filter(({ id, name, description, aliases }) => {
    const text = [id, name, description, ...aliases].join(' ').toLowerCase();
    return words.every((word) => text.includes(word));
  });
}

export function shelved(providers: Provider[]): Shelf[] {
  const known = SHELVES.map(([title, ids]) => ({ title, providers: ids.flatMap((id) => providers.filter((each) => each.id === id)) }));
  const rest = providers.filter((each) => !known.some((shelf) => shelf.providers.includes(each)));
  rest.sort((a, b) => a.name.localeCompare(b.name, 'en'));
  const shelves = [
    { title: 'Your own providers', providers: rest.filter(({ hosted }) => !hosted) },
    ...known,
    { title: 'Servers that you run', providers: rest.filter(({ hosted }) => hosted) },
  ];
  return shelves.filter((shelf) => shelf.providers.length > 0);
}
