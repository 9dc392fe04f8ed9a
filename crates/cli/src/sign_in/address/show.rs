//! What was found, as lines to print.

use lanyard_protocol::text::one_line;
use lanyard_protocol::{Content, Discovery, FoundAccount, Way, WayKind};

use crate::output::{COMMAND, FAINT, STRONG, WARY, paint, shell_word};
use crate::sign_in::guide::numbered;

/// The start of a sentence about the account.
pub(super) fn subject(account: &FoundAccount) -> &'static str {
    if account.brings == [Content::Mail] { "Mail" } else { "The calendar" }
}

pub(super) fn heading(found: &Discovery) -> Vec<String> {
    let title = match &found.provider_name {
        Some(name) => format!("{} ({name})", found.address),
        None => found.address.clone(),
    };
    [paint(STRONG, &title)].into_iter().chain(found.notes.iter().map(|note| paint(WARY, note))).collect()
}

fn server_lines(account: &FoundAccount) -> Vec<String> {
    let (label, place) = match account.brings[..] {
        [Content::Mail] => ("Mail", account.fields.get("server")),
        _ => ("Calendar", account.fields.get("url")),
    };
    let Some(place) = place else { return vec![format!("  {label:<9} {}", paint(FAINT, "no server was found"))] };
    let user = account.fields.get("user").map(|user| format!(", as {}", one_line(user))).unwrap_or_default();
    let how = account.server.iter().map(|server| match server.doubtful {
        true => paint(WARY.bold(), &format!("Take care: {}", server.explanation)),
        false => paint(FAINT, &server.explanation),
    });
    let first = format!("  {label:<9} {}{user}", paint(STRONG, place));
    [first].into_iter().chain(how.map(|how| format!("{:12}{how}", ""))).collect()
}

pub(super) fn way(way: &Way) -> Vec<String> {
    let mut lines = vec![String::new(), paint(STRONG, &way.title)];
    lines.extend(way.accounts.iter().filter(|_| way.kind == WayKind::Password).flat_map(server_lines));
    lines.extend(numbered(&way.steps));
    lines.push(format!("  {}", one_line(&way.about)));
    lines
}

/// The commands that connect a way without questions. Capitals stand for what only the user knows.
fn commands(way: &Way) -> Vec<String> {
    let command = |account: &FoundAccount| {
        let mut fields = account.fields.clone();
        if way.kind == WayKind::Password {
            let (name, blank) = if account.brings == [Content::Mail] { ("server", "HOST") } else { ("url", "URL") };
            fields.entry(name.into()).or_insert_with(|| blank.into());
            fields.entry("user".into()).or_insert_with(|| "USER".into());
        }
        let fields: String =
            fields.iter().map(|(name, value)| format!(" --field {name}={}", shell_word(value))).collect();
        let secret = if way.kind == WayKind::Provider { "" } else { " --token-stdin" };
        let line = format!("lanyard connect {} --name {}{fields}{secret}", account.provider, shell_word(&account.name));
        format!("    {}", paint(COMMAND, &line))
    };
    way.accounts.iter().map(command).collect()
}

pub(super) fn way_with_commands(shown: &Way) -> Vec<String> {
    [way(shown), commands(shown)].concat()
}

pub(super) fn everything(found: &Discovery) -> Vec<String> {
    heading(found).into_iter().chain(found.ways.iter().flat_map(way_with_commands)).collect()
}
