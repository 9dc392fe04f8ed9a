//! Which parts of a message are its text, and which are attachments.

use imap_proto::{BodyContentCommon, BodyContentSinglePart, BodyParams, BodyStructure, ContentEncoding};
use mail_parser::parsers::MessageStream;
use mail_parser::{MessageParser, MimeHeaders};

use super::wire::unescaped;
use crate::connectors::mail::{self, MOST_ATTACHMENTS};

/// Some programs split the text around each picture.
const MOST_TEXTS: usize = 8;
/// Plain text that is shorter than this stands for none.
const LEAST_TEXT_BYTES: u32 = 5;

#[derive(Default)]
pub(super) struct Layout {
    pub texts: Vec<TextPart>,
    pub attachments: Vec<String>,
}

pub(super) struct TextPart {
    pub numbers: Vec<u32>,
    pub bytes: u32,
    pub charset: Option<String>,
    is_html: bool,
    encoding: Encoding,
}

enum Encoding {
    Identity,
    Base64,
    QuotedPrintable,
}

impl TextPart {
    pub(super) fn decode(&self, bytes: &[u8]) -> String {
        let mut stream = MessageStream::new(bytes);
        let (end, decoded) = match self.encoding {
            Encoding::Identity => (0, bytes.into()),
            Encoding::Base64 => stream.decode_base64_mime(b""),
            Encoding::QuotedPrintable => stream.decode_quoted_printable_mime(b""),
        };
        let decoded = match self.encoding {
            // A list server may have added its footer as it is.
            Encoding::Base64 if end == usize::MAX => mail::leading_base64(bytes).into(),
            _ if end == usize::MAX => bytes.into(),
            _ => decoded,
        };
        let text = mail::decode(&decoded, self.charset.as_deref());
        if self.is_html { mail::html_to_text(&text) } else { text }
    }
}

fn parameter<'a>(parameters: &'a BodyParams<'_>, name: &str) -> Option<&'a str> {
    parameters.iter().flatten().find(|(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, value)| &**value)
}

/// Names come in pieces and in two encodings, which the parser of headers knows.
fn file_name(part: &BodyContentCommon<'_>) -> Option<String> {
    let header = |name: &str, parameters: &BodyParams<'_>| {
        let named = parameters.iter().flatten().filter(|(name, _)| name.to_lowercase().contains("name"));
        let pairs = named.map(|(name, value)| format!("; {name}={}", super::wire::quoted(&unescaped(value))));
        Some(pairs.collect::<String>()).filter(|pairs| !pairs.is_empty()).map(|pairs| format!("{name}: a/b{pairs}\r\n"))
    };
    let disposition = part.disposition.as_ref().and_then(|it| header("Content-Disposition", &it.params));
    let headers = disposition.or_else(|| header("Content-Type", &part.ty.params))? + "\r\n";
    MessageParser::default().parse_headers(&headers)?.attachment_name().map(String::from)
}

impl Layout {
    pub(super) fn of(structure: &BodyStructure<'_>) -> Self {
        let is_multipart = matches!(structure, BodyStructure::Multipart { .. });
        let mut layout = Self::of_part(structure, if is_multipart { Vec::new() } else { vec![1] });
        layout.texts.truncate(MOST_TEXTS);
        layout.attachments.truncate(MOST_ATTACHMENTS);
        layout
    }

    fn of_part(part: &BodyStructure<'_>, numbers: Vec<u32>) -> Self {
        match part {
            BodyStructure::Multipart { common, bodies, .. } => {
                let parts = bodies
                    .iter()
                    .zip(1..)
                    .map(|(part, number)| Self::of_part(part, [&numbers[..], &[number]].concat()));
                Self::of_multipart(&common.ty.subtype.to_lowercase(), parts.collect())
            }
            BodyStructure::Message { common, envelope, .. } => {
                let subject = envelope.subject.as_deref().map(mail::subject_of);
                Self::attachment(file_name(common).or(subject).unwrap_or_else(|| "Forwarded message".into()))
            }
            BodyStructure::Basic { common, other, .. } | BodyStructure::Text { common, other, .. } => {
                Self::of_single(common, other, numbers)
            }
        }
    }

    fn attachment(name: String) -> Self {
        Self { texts: Vec::new(), attachments: vec![name] }
    }

    fn of_single(common: &BodyContentCommon<'_>, part: &BodyContentSinglePart<'_>, numbers: Vec<u32>) -> Self {
        let media = format!("{}/{}", common.ty.ty, common.ty.subtype).to_lowercase();
        let disposition = common.disposition.as_ref().map(|disposition| disposition.ty.to_lowercase());
        let is_attached = disposition.as_deref() == Some("attachment");
        let is_text = ["text/plain", "text/html", "text/enriched", "text/"].contains(&media.as_str());
        match file_name(common) {
            // Some programs give the text itself a name.
            Some(_) if is_text && !is_attached && numbers.iter().all(|number| *number == 1) => {}
            Some(name) => return Self::attachment(name),
            None if is_attached => return Self::attachment(format!("Unnamed {media}")),
            None if is_text => {}
            None => return Self::default(),
        }
        let text = TextPart {
            numbers,
            bytes: part.octets,
            charset: parameter(&common.ty.params, "charset").map(String::from),
            is_html: media == "text/html",
            encoding: match part.transfer_encoding {
                ContentEncoding::Base64 => Encoding::Base64,
                ContentEncoding::QuotedPrintable => Encoding::QuotedPrintable,
                _ => Encoding::Identity,
            },
        };
        Self { texts: Vec::from_iter((part.octets > 0).then_some(text)), attachments: Vec::new() }
    }

    fn of_multipart(subtype: &str, mut parts: Vec<Self>) -> Self {
        let attachments = parts.iter_mut().flat_map(|part| std::mem::take(&mut part.attachments)).collect();
        let versions = parts.into_iter().map(|part| part.texts).filter(|texts| !texts.is_empty());
        // Of equals, the first is the plainest.
        let worth = |texts: &Vec<TextPart>| {
            let has_words = texts.iter().any(|text| text.bytes >= LEAST_TEXT_BYTES);
            (has_words, texts.iter().all(|text| !text.is_html))
        };
        let texts = match subtype {
            "alternative" => versions.rev().max_by_key(worth).unwrap_or_default(),
            _ => versions.flatten().collect(),
        };
        Self { texts, attachments }
    }
}
