// The layers of each crate, lowest first. A module may use its own row and the rows before it.
// A name covers the modules inside it, unless one has a place of its own, as in `api::routes`.
// `crate` is lib.rs or main.rs. A crate with a table must place every top-level module.

export const LAYERS = {
  'crates/client': [
    'deadline platform',
    'http',
    'events launch remote reply',
    'client',
    'pairing',
    'upgrade',
    'routes',
    'access people services webhooks',
    'crate',
  ],
  'crates/protocol': [
    'crate error pay secret text',
    'home socket',
    'access account activity agenda item keys log people provider settings sign_in status transfer webhook',
    'event integration record service',
  ],
  'crates/sandbox': ['grants page samples', 'store', 'api authorize token', 'crate'],
  'src-tauri': [
    'files launch link page_routes platform',
    'allow_list clipboard menu page',
    'dialogs window',
    'consent issue password tray',
    'commands',
    'crate',
  ],
};
