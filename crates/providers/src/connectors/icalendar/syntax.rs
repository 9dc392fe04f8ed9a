//! iCalendar's lines and components (RFC 5545, section 3.1), read as real programs write them.

use std::borrow::Cow;

use lanyard_protocol::text;

/// Components inside an event, such as its alarms.
const DEEPEST: usize = 16;
const MOST_PROPERTIES: usize = 20_000;
const NAMES: &str = "ACTION ATTACH ATTENDEE BEGIN CALSCALE CATEGORIES CLASS COLOR COMMENT CONFERENCE CONTACT CREATED \
    DESCRIPTION DTEND DTSTAMP DTSTART DUE DURATION END EXDATE EXRULE GEO IMAGE LAST-MODIFIED LOCATION METHOD NAME \
    ORGANIZER PRIORITY PRODID RDATE RECURRENCE-ID RELATED-TO REQUEST-STATUS RESOURCES RRULE SEQUENCE STATUS SUMMARY \
    TRANSP TRIGGER UID URL VERSION";

/// The name that a line starts with, if it has the shape of a property.
fn name_of(line: &[u8]) -> Option<&[u8]> {
    let end = line.iter().position(|byte| !byte.is_ascii_alphanumeric() && !b"-_".contains(byte))?;
    (line[0].is_ascii_alphabetic() && b":;".contains(&line[end])).then(|| &line[..end])
}

fn is_among(name: &[u8], names: &str) -> bool {
    names.split(' ').any(|known| known.as_bytes().eq_ignore_ascii_case(name))
}

fn is_standard(line: &[u8]) -> bool {
    name_of(line).is_some_and(|name| is_among(name, NAMES))
}

fn is_fold(line: &[u8]) -> bool {
    let words = line.trim_ascii_start();
    let indent = line.len() - words.len();
    // A template may indent every line.
    let is_property = indent > 1 && is_standard(words) && words.get(1).is_some_and(u8::is_ascii_uppercase);
    indent > 0 && !is_property && !words.starts_with(b"BEGIN:VCALENDAR")
}

/// Whether a line that is not indented still goes on with the property before it.
fn is_stray(line: &[u8], previous: &[u8]) -> bool {
    let Some(before) = name_of(previous) else { return false };
    let Some(name) = name_of(line) else {
        return is_among(before, "SUMMARY DESCRIPTION LOCATION ATTENDEE ORGANIZER URL UID RRULE EXDATE RDATE");
    };
    // Prose has colons too, as in "Location: upstairs".
    let is_prose = line.get(name.len() + 1) == Some(&b' ') && name.iter().any(u8::is_ascii_lowercase);
    let is_extension = name.iter().any(|byte| b"-_".contains(byte)) || name.len() > 5;
    let is_extension = is_extension && (!name.iter().any(u8::is_ascii_lowercase) || is_among(&name[..2], "X-"));
    is_among(before, "SUMMARY DESCRIPTION LOCATION") && (is_prose || !(is_extension || is_standard(line)))
}

/// The text with one property on each line. Lines are joined before they are decoded, as a fold may split a character.
pub(crate) fn unfold(bytes: &[u8]) -> String {
    let is_utf16 = bytes.iter().take(4).any(|byte| *byte == 0);
    let bytes = if is_utf16 { Cow::Owned(text::decode(bytes).into_owned().into_bytes()) } else { Cow::Borrowed(bytes) };
    let (mut joined, mut previous, mut line) = (Vec::with_capacity(bytes.len()), 0, Vec::new());
    let mut pieces = bytes.split(|byte| b"\r\n".contains(byte)).filter(|piece| !piece.is_empty()).peekable();
    while let Some(first) = pieces.next() {
        line.clear();
        line.extend(first.strip_prefix("\u{feff}".as_bytes()).unwrap_or(first).trim_ascii_start());
        while let Some(fold) = pieces.next_if(|piece| is_fold(piece)) {
            line.extend(&fold[1..]);
        }
        // Only the name counts, and looking at all of a long line each time would be quadratic.
        let before = &joined[previous..joined.len().min(previous + 40)];
        if !is_stray(&line, before) {
            joined.push(b'\n');
            previous = joined.len();
        } else if name_of(before).is_some_and(|name| is_among(name, "DESCRIPTION")) {
            // A description was written with its line breaks. Anything else was wrapped.
            joined.extend(b"\\n");
        }
        joined.extend(&line);
    }
    String::from_utf8(joined).unwrap_or_else(|legacy| text::decode(legacy.as_bytes()).into_owned())
}

#[derive(Clone, Copy)]
pub(super) struct Property<'a> {
    name: &'a str,
    parameters: &'a str,
    pub value: &'a str,
}

/// The first `separator` that is outside quotes. Outlook leaves a zone such as `(UTC+01:00) Rome` unquoted.
fn find_unquoted(text: &str, separator: u8) -> Option<usize> {
    let (bytes, mut is_quoted) = (text.as_bytes(), false);
    let is_in_offset = |at: usize| at > 6 && is_among(&bytes[at - 6..at - 2], "UTC+ UTC- GMT+ GMT-");
    let is_in_offset = |at: usize| is_in_offset(at) && bytes.get(at + 3).is_some_and(|byte| b"):".contains(byte));
    (0..bytes.len()).find(|at| {
        is_quoted ^= bytes[*at] == b'"';
        bytes[*at] == separator && !is_quoted && !is_in_offset(*at)
    })
}

impl<'a> Property<'a> {
    fn read(line: &'a str) -> Option<Self> {
        let colon = find_unquoted(line, b':').or_else(|| line.find(':'))?;
        let (name, parameters) = line[..colon].split_once(';').unwrap_or((&line[..colon], ""));
        Some(Self { name: name.trim(), parameters, value: line[colon + 1..].trim() })
    }

    fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    pub(super) fn parameter(&self, name: &str) -> Option<&'a str> {
        let mut rest = self.parameters;
        while !rest.is_empty() {
            let end = find_unquoted(rest, b';').unwrap_or(rest.len());
            match rest[..end].split_once('=') {
                Some((key, value)) if key.trim().eq_ignore_ascii_case(name) => {
                    return Some(value.trim().trim_matches('"')).filter(|value| !value.is_empty());
                }
                _ => rest = rest.get(end + 1..)?,
            }
        }
        None
    }

    pub(super) fn has(&self, parameter: &str, value: &str) -> bool {
        self.parameter(parameter).is_some_and(|given| given.eq_ignore_ascii_case(value))
    }

    pub(super) fn list(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.value.split(',').map(str::trim).filter(|entry| !entry.is_empty())
    }
}

pub(super) fn unescape(value: &str) -> String {
    let (mut plain, mut characters) = (String::with_capacity(value.len()), value.chars().peekable());
    while let Some(character) = characters.next() {
        let escaped = characters.next_if(|next| character == '\\' && "nN,;:\\\"".contains(*next));
        plain.push(if matches!(escaped, Some('n' | 'N')) { '\n' } else { escaped.unwrap_or(character) });
    }
    plain
}

/// Each line, with the offset at which it starts.
fn lines(text: &str) -> impl Iterator<Item = (usize, Property<'_>)> {
    let starts = text.split('\n').scan(0, |at, line| Some((std::mem::replace(at, *at + line.len() + 1), line)));
    starts.filter_map(|(at, line)| Some((at, Property::read(line)?)))
}

#[derive(Default)]
pub(super) struct Component<'a> {
    properties: Vec<Property<'a>>,
    /// The text of each component inside it.
    pub children: Vec<&'a str>,
    /// Why it was not read to its end.
    pub fault: Option<String>,
}

impl<'a> Component<'a> {
    /// `text` starts with its `BEGIN` line.
    pub(super) fn read(text: &'a str) -> Self {
        let (mut component, mut depth, mut child) = (Self::default(), 0, 0);
        for (at, property) in lines(text).skip(1) {
            if property.is("BEGIN") {
                child = if depth == 0 { at } else { child };
                depth += 1;
            } else if property.is("END") && depth > 0 {
                depth -= 1;
                component.children.extend((depth == 0).then(|| &text[child..at]));
            } else if depth == 0 && !property.value.is_empty() {
                component.properties.push(property);
            }
            if depth > DEEPEST {
                return Self { fault: Some(format!("it is nested more than {DEEPEST} levels deep")), ..component };
            } else if component.properties.len() + component.children.len() > MOST_PROPERTIES {
                return Self { fault: Some(format!("it has more than {MOST_PROPERTIES} properties")), ..component };
            }
        }
        component
    }

    pub(super) fn all(&self, name: &'static str) -> impl Iterator<Item = Property<'a>> {
        self.properties.iter().copied().filter(move |property| property.is(name))
    }

    pub(super) fn get(&self, name: &'static str) -> Option<Property<'a>> {
        self.all(name).next()
    }

    pub(super) fn text(&self, name: &'static str) -> Option<String> {
        Some(unescape(self.get(name)?.value))
    }

    pub(super) fn says(&self, name: &'static str, value: &str) -> bool {
        self.get(name).is_some_and(|property| property.value.eq_ignore_ascii_case(value))
    }
}

/// A file's parts, not yet read. Several calendars in a row count as one.
#[derive(Default)]
pub(crate) struct File<'a> {
    pub name: Option<String>,
    /// It ends as a calendar does, and so was not cut short.
    pub is_whole: bool,
    pub(super) zone_name: Option<&'a str>,
    pub(super) events: Vec<&'a str>,
    pub(super) zones: Vec<&'a str>,
}

impl<'a> File<'a> {
    /// From the result of [`unfold`]. `None` when it is no calendar.
    pub(crate) fn read(text: &'a str) -> Option<Self> {
        let (mut file, mut open) = (None::<Self>, None::<(usize, &str)>);
        for (at, property) in lines(text) {
            let (begins, kind) = (property.is("BEGIN"), property.value.trim_end_matches(['\0', '\u{1a}']));
            let is = |kind: &str, wanted: &str| kind.eq_ignore_ascii_case(wanted);
            if begins && is(kind, "VCALENDAR") {
                file.get_or_insert_default().is_whole = false;
            }
            let Some(file) = &mut file else { continue };
            if (begins || property.is("END")) && is_among(kind.as_bytes(), "VCALENDAR VEVENT VTIMEZONE VTODO VJOURNAL")
            {
                // These never nest, so each also ends one whose own END is missing.
                match open.take() {
                    Some((start, kind)) if is(kind, "VEVENT") => file.events.push(&text[start..at]),
                    Some((start, kind)) if is(kind, "VTIMEZONE") => file.zones.push(&text[start..at]),
                    _ => {}
                }
                open = (begins && !is(kind, "VCALENDAR")).then_some((at, kind));
                file.is_whole = !begins && is(kind, "VCALENDAR");
            } else if open.is_none() && !property.value.is_empty() {
                if property.is("X-WR-CALNAME") || property.is("NAME") {
                    file.name.get_or_insert_with(|| text::excerpt(&unescape(property.value), 100));
                } else if property.is("X-WR-TIMEZONE") {
                    file.zone_name = Some(property.value);
                }
            }
        }
        file
    }

    pub(crate) fn has_events(&self) -> bool {
        !self.events.is_empty()
    }
}
