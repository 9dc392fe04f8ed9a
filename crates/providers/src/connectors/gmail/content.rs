//! The text and the attachments in a message's tree of parts. Gmail sends no attachment's bytes unasked.

use crate::connectors::mail::{Content, decode, html_to_text, leading_base64};
use crate::connectors::prelude::*;

pub(super) fn of(payload: &Value) -> Content {
    let mut content = Content::default();
    content.texts = read(payload, &mut content.attachments);
    content
}

fn read(part: &Value, attachments: &mut Vec<String>) -> Vec<String> {
    if let Some(name) = part.text("/filename") {
        attachments.push(name);
        return Vec::new();
    }
    let mut inner = part.each("/parts").map(|inner| read(inner, attachments)).collect::<Vec<_>>().into_iter();
    match part.text("/mimeType").unwrap_or_default().to_lowercase().as_str() {
        "text/plain" => Vec::from_iter(text_of(part)),
        "text/html" => Vec::from_iter(text_of(part).map(|html| html_to_text(&html))),
        // The plainest version comes first.
        "multipart/alternative" => inner.find(|texts| !texts.is_empty()).unwrap_or_default(),
        _ => inner.flatten().collect(),
    }
}

fn text_of(part: &Value) -> Option<String> {
    let is_type =
        |header: &&Value| header["name"].as_str().is_some_and(|name| name.eq_ignore_ascii_case("content-type"));
    let media = part.each("/headers").find(is_type).and_then(|header| header.text("/value")).unwrap_or_default();
    let media = media.to_lowercase();
    let charset =
        media.split_once("charset=").and_then(|(_, rest)| rest.trim_start_matches('"').split(['"', ';']).next());
    let data = part.text("/body/data")?.replace('-', "+").replace('_', "/");
    Some(decode(&leading_base64(data.as_bytes()), charset)).filter(|text| !text.trim().is_empty())
}
