//! An item with its text, as a mail program shows one.

use lanyard_protocol::Item;
use lanyard_protocol::text::one_line;

use super::time::relative;
use super::{FAINT, STRONG, paint, say};
use crate::failure::Outcome;

pub fn print(item: &Item, text: Option<&str>, is_first: bool) -> Outcome {
    let field = |name: &str| item.fields.get(name)?.as_str().map(String::from);
    let attachments = item.fields.get("attachments").and_then(|names| names.as_array()).into_iter().flatten();
    let attachments: Vec<&str> = attachments.filter_map(|name| name.as_str()).collect();
    let facts = [
        ("From", item.author.clone()),
        ("To", field("to")),
        ("Cc", field("cc")),
        ("Date", item.updated_at.map(|time| format!("{time:.0} ({})", relative(time)))),
        ("In", Some(item.container.iter().chain([&item.account]).cloned().collect::<Vec<_>>().join(", "))),
        ("Attached", Some(attachments.join(", ")).filter(|names| !names.is_empty())),
    ];
    let mut lines = Vec::from_iter((!is_first).then(String::new));
    lines.push(paint(STRONG, &item.title));
    for (name, value) in facts {
        lines.extend(value.map(|value| format!("{} {}", paint(FAINT, &format!("{name}:")), one_line(&value))));
    }
    lines.push(String::new());
    // Indented, so that no text can pass for the head of another mail.
    let indented = |line: &str| {
        format!("  {}{}", &line[..line.len() - line.trim_start_matches([' ', '\t']).len()], one_line(line))
    };
    match text {
        Some(text) => lines.extend(text.lines().map(|line| indented(line).trim_end().to_owned())),
        None => lines.push(format!("  {}", paint(FAINT, "No text is stored for it."))),
    }
    say(lines.join("\n"))
}
