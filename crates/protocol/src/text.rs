//! Text from outside: reading it however it was saved, and showing it as nothing but text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Reads UTF-8 or UTF-16, with or without a byte order mark. Bytes that are neither count as Windows-1252.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let (encoding, mark_length) = encoding_of(bytes);
    if encoding != WINDOWS_1252 {
        return encoding.decode_without_bom_handling(&bytes[mark_length..]).0;
    }
    // One stray byte must not garble the UTF-8 around it.
    let parts = bytes.utf8_chunks();
    let parts = parts.flat_map(|part| [part.valid().into(), encoding.decode_without_bom_handling(part.invalid()).0]);
    parts.collect::<String>().into()
}

/// Whether [`decode`] has to guess at a code page.
pub fn is_legacy(bytes: &[u8]) -> bool {
    encoding_of(bytes).0 == WINDOWS_1252
}

fn encoding_of(bytes: &[u8]) -> (&'static Encoding, usize) {
    Encoding::for_bom(bytes).unwrap_or_else(|| (guess_encoding(bytes), 0))
}

fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    // Our formats all start with ASCII, which has a zero byte in UTF-16 and in nothing else.
    match bytes {
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}

/// One line that cannot move a terminal's cursor or reorder the text around it.
pub fn one_line(text: &str) -> String {
    // Most of what a sync brings already is one.
    let is_plain = text.bytes().fold(true, |is_plain, byte| is_plain & (b' '..=b'~').contains(&byte));
    if is_plain && !text.contains("  ") {
        return text.trim().to_owned();
    }
    let (mut line, mut has_gap) = (String::with_capacity(text.len()), false);
    for character in text.chars().filter(|character| !is_direction_control(*character)) {
        if character.is_whitespace() || character.is_control() {
            has_gap = !line.is_empty();
        } else {
            line.extend(std::mem::take(&mut has_gap).then_some(' '));
            line.push(character);
        }
    }
    line
}

/// [`one_line`], cut to `most` characters with an ellipsis.
pub fn excerpt(text: &str, most: usize) -> String {
    let line = one_line(text);
    if line.len() <= most || line.chars().count() <= most {
        return line;
    }
    line.chars().take(most.saturating_sub(1)).chain(['…']).collect()
}

fn is_direction_control(character: char) -> bool {
    matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Whether a link may be handed to the browser.
pub fn is_web_url(url: &str) -> bool {
    let is_web = |scheme: &str| scheme.eq_ignore_ascii_case("https") || scheme.eq_ignore_ascii_case("http");
    url.split_once("://").is_some_and(|(scheme, rest)| is_web(scheme) && !rest.is_empty())
        && !url.contains(|character: char| character.is_control() || character.is_whitespace())
}

/// A name as one word of a command that the user may paste into a shell.
pub fn shell_word(name: &str) -> String {
    if name.chars().all(|character| character.is_alphanumeric() || "-_.@+".contains(character)) {
        name.to_owned()
    } else {
        format!("'{}'", name.replace('\'', r"'\''"))
    }
}

/// "1 account", "2 accounts".
pub fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    match count.try_into().unwrap_or(u64::MAX) {
        1 => format!("1 {noun}"),
        count => format!("{count} {noun}s"),
    }
}

/// For a browser sign-in that has not come back. A provider that refuses the redirect shows that only on its own page.
pub fn redirect_hint(redirect_uri: &str) -> String {
    format!(
        "If the provider showed an error about the redirect, register {redirect_uri} with the app there. \
         If it wants the same port every time, set `redirect_uri` in the manifest to the address that is registered."
    )
}

/// An amount of bytes, as in "3.2 MiB".
pub fn size(bytes: u64) -> String {
    let (amount, unit) = match bytes {
        ..0x10_0000 => return format!("{} KiB", bytes.div_ceil(1 << 10)),
        0x10_0000..0x4000_0000 => (bytes as f64 / f64::from(1 << 20), "MiB"),
        _ => (bytes as f64 / f64::from(1 << 30), "GiB"),
    };
    format!("{amount:.*} {unit}", usize::from(amount < 10.0))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn legacy_windows_text_is_read() {
        assert_eq!(decode(b"name = \"Caf\xe9\""), "name = \"Café\"");
        assert_eq!(decode(b"Zo\xc3\xab, Caf\xe9"), "Zoë, Café");
    }

    #[test]
    fn only_web_links_pass() {
        assert!(is_web_url("HTTPS://example.test/a?b=c"));
        for link in ["javascript://x", "file:///etc/passwd", "https://", "http://a\nb", "-http://a"] {
            assert!(!is_web_url(link), "{link}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn every_unicode_encoding_reads_alike(text in "[a-z{]\\PC{0,40}", marked: bool) {
            let saved = if marked { format!("\u{feff}{text}") } else { text.clone() };
            let little: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [saved.as_bytes(), &little, &big] {
                prop_assert_eq!(decode(bytes), text.as_str());
            }
        }

        #[test]
        fn an_excerpt_is_short_and_inert(text in "(?s)(.|\x1b|\u{202e}){0,80}") {
            let line = excerpt(&text, 20);
            prop_assert!(line.chars().count() <= 20);
            prop_assert!(!line.chars().any(|c| c.is_control() || is_direction_control(c)));
        }
    }
}
