//! WebDAV's replies (RFC 4918, section 13), and the requests for them.

use html_escape::encode_text;
use lanyard_protocol::text;
use percent_encoding::percent_decode_str;
use roxmltree::{Document, Node, ParsingOptions};
use url::Url;

const NAMESPACES: &str =
    r#"xmlns:D="DAV:" xmlns:C="urn:ietf:params:xml:ns:caldav" xmlns:S="http://calendarserver.org/ns/""#;
/// A listing of 100,000 events has half as many.
const MOST_NODES: u32 = 3_000_000;

pub(super) const ABOUT_USER: &str =
    "<D:resourcetype/><D:current-user-principal/><C:calendar-home-set/><C:calendar-user-address-set/>";
pub(super) const ABOUT_CALENDARS: &str = "<D:resourcetype/><D:displayname/><C:calendar-description/>\
    <C:supported-calendar-component-set/><D:sync-token/><S:getctag/>";
pub(super) const ABOUT_EVENTS: &str = "<D:resourcetype/><D:getetag/>";

fn request(name: &str, content: &str) -> String {
    format!(r#"<?xml version="1.0" encoding="utf-8"?><{name} {NAMESPACES}>{content}</{name}>"#)
}

pub(super) fn propfind(properties: &str) -> String {
    request("D:propfind", &format!("<D:prop>{properties}</D:prop>"))
}

pub(super) fn sync_collection(token: &str) -> String {
    let token = format!("<D:sync-token>{}</D:sync-token>", encode_text(token));
    request("D:sync-collection", &format!("{token}<D:sync-level>1</D:sync-level><D:prop><D:getetag/></D:prop>"))
}

pub(super) fn multiget<'a>(paths: impl Iterator<Item = &'a str>) -> String {
    let hrefs: String = paths.map(|path| format!("<D:href>{}</D:href>", encode_text(path))).collect();
    request("C:calendar-multiget", &format!("<D:prop><D:getetag/><C:calendar-data/></D:prop>{hrefs}"))
}

/// One spelling for each place. Servers escape the same path differently from one reply to the next.
pub(super) fn plain_path(path: &str) -> String {
    percent_decode_str(path.trim_end_matches('/')).decode_utf8_lossy().into_owned()
}

/// What a reply says of one resource.
pub(super) struct Resource {
    pub url: Url,
    /// 200 where it has properties.
    pub status: u16,
    /// The server failed to read one of them.
    pub has_failure: bool,
    properties: Vec<Property>,
}

struct Property {
    name: String,
    text: String,
    /// For each element in it: a link's target, a component's name, or else the element's own name.
    entries: Vec<String>,
}

impl Resource {
    fn property(&self, name: &str) -> Option<&Property> {
        self.properties.iter().find(|property| property.name == name)
    }

    pub(super) fn text(&self, name: &str) -> Option<&str> {
        self.property(name).map(|property| property.text.trim()).filter(|text| !text.is_empty())
    }

    pub(super) fn entries(&self, name: &str) -> &[String] {
        self.property(name).map_or(&[], |property| &property.entries)
    }

    pub(super) fn is(&self, kind: &str) -> bool {
        self.entries("resourcetype").iter().any(|own| own == kind)
    }

    pub(super) fn is_at(&self, url: &Url) -> bool {
        plain_path(self.url.path()) == plain_path(url.path())
    }
}

pub(super) struct Multistatus {
    /// Where it came from, after redirects.
    pub url: Url,
    pub resources: Vec<Resource>,
    pub token: Option<String>,
}

/// Servers get namespaces wrong, and the names that are asked for are distinct without them.
fn named<'a, 'b>(parent: Node<'a, 'b>, name: &'static str) -> impl Iterator<Item = Node<'a, 'b>> {
    parent.children().filter(move |child| child.tag_name().name() == name)
}

fn text_of(node: Node) -> String {
    node.children().filter(Node::is_text).filter_map(|text| text.text()).collect()
}

fn status_of(parent: Node) -> Option<u16> {
    text_of(named(parent, "status").next()?).split_whitespace().nth(1)?.parse().ok()
}

fn read_property(node: Node) -> Property {
    let entry = |child: Node| match child.tag_name().name() {
        "href" => text_of(child).trim().to_owned(),
        "unauthenticated" => String::new(),
        name => child.attribute("name").unwrap_or(name).to_owned(),
    };
    let entries = node.children().filter(Node::is_element).map(entry).filter(|entry| !entry.is_empty()).collect();
    Property { name: node.tag_name().name().into(), text: text_of(node), entries }
}

impl Multistatus {
    /// `None` for anything else.
    pub(super) fn read(body: &[u8], url: &Url) -> Option<Self> {
        // Servers pass on the control characters in an event, which XML forbids.
        let is_forbidden =
            |character| (character < ' ' && !"\t\r\n".contains(character)) || "\u{fffe}\u{ffff}".contains(character);
        let text = text::decode(body).trim_start().replace(is_forbidden, " ");
        let options = ParsingOptions { nodes_limit: MOST_NODES, ..ParsingOptions::default() };
        let document = Document::parse_with_options(&text, options).ok()?;
        let root = Some(document.root_element()).filter(|root| root.tag_name().name() == "multistatus")?;
        let mut resources = Vec::new();
        for response in named(root, "response") {
            let status = status_of(response).unwrap_or(200);
            let statuses = || named(response, "propstat").map(|group| (group, status_of(group).unwrap_or(200)));
            let found = statuses().filter(|(_, status)| *status == 200).flat_map(|(group, _)| named(group, "prop"));
            let properties = found.flat_map(|list| list.children()).filter(Node::is_element);
            let mut properties: Vec<Property> = properties.map(read_property).collect();
            let has_failure = status >= 500 || statuses().any(|(_, status)| status >= 500);
            // Only a bare status is ever given for several at once.
            for url in named(response, "href").filter_map(|href| url.join(text_of(href).trim()).ok()) {
                let status = if properties.is_empty() { status } else { 200 };
                resources.push(Resource { url, status, has_failure, properties: std::mem::take(&mut properties) });
            }
        }
        let token =
            named(root, "sync-token").map(|token| text_of(token).trim().to_owned()).find(|token| !token.is_empty());
        Some(Self { url: url.clone(), resources, token })
    }

    /// The server has left the rest out (RFC 6578, section 3.6).
    pub(super) fn is_truncated(&self) -> bool {
        self.resources.iter().any(|resource| resource.status == 507)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reply_of_any_depth_is_read_without_recursion() {
        let nested = format!("<multistatus>{}{}</multistatus>", "<a>".repeat(100_000), "</a>".repeat(100_000));
        let read = Multistatus::read(nested.as_bytes(), &"https://a.example/".parse().unwrap());
        assert!(read.is_none_or(|read| read.resources.is_empty()));
    }
}
