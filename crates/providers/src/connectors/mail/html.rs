//! The words of an HTML mail, in lines. No tree is built, so its nesting costs nothing.

use html5gum::{DefaultEmitter, Token, Tokenizer};

/// Their text is not shown.
const HIDDEN: [&str; 4] = ["script", "style", "title", "template"];
const PARAGRAPHS: [&str; 12] = ["p", "h1", "h2", "h3", "h4", "h5", "h6", "blockquote", "pre", "table", "ul", "ol"];
const LINES: [&str; 13] =
    ["div", "tr", "li", "dt", "dd", "hr", "section", "article", "header", "footer", "center", "address", "caption"];

#[derive(Default)]
struct Writer {
    text: String,
    /// The line ends that are due before the next word.
    breaks: usize,
    has_space: bool,
    is_hidden: bool,
    keeps_lines: bool,
}

impl Writer {
    fn tag(&mut self, name: &[u8], is_start: bool) {
        match str::from_utf8(name).unwrap_or_default() {
            "br" => self.breaks += 1,
            "td" | "th" | "img" => self.has_space = true,
            name if HIDDEN.contains(&name) => self.is_hidden = is_start,
            name if LINES.contains(&name) => self.breaks = self.breaks.max(1),
            name if PARAGRAPHS.contains(&name) => {
                self.breaks = 2;
                self.keeps_lines = if name == "pre" { is_start } else { self.keeps_lines };
            }
            _ => {}
        }
    }

    fn words(&mut self, words: &str) {
        for character in words.chars() {
            if character.is_whitespace() && !self.keeps_lines {
                self.has_space = true;
                continue;
            }
            let gap = if self.breaks == 0 && self.has_space { " " } else { &"\n\n"[..self.breaks.min(2)] };
            self.text.push_str(if self.text.is_empty() { "" } else { gap });
            self.text.push(character);
            (self.breaks, self.has_space) = (0, false);
        }
    }
}

pub(crate) fn html_to_text(html: &str) -> String {
    let (mut emitter, mut writer) = (DefaultEmitter::default(), Writer::default());
    // So that a `<` in a script or a style begins no tag.
    emitter.naively_switch_states(true);
    for token in Tokenizer::new_with_emitter(html, emitter).flatten() {
        match token {
            Token::StartTag(tag) => writer.tag(&tag.name, true),
            Token::EndTag(tag) => writer.tag(&tag.name, false),
            Token::String(words) if !writer.is_hidden => writer.words(&String::from_utf8_lossy(&words)),
            _ => {}
        }
    }
    writer.text
}
