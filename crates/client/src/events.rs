use std::io::{BufRead, Lines};

use lanyard_protocol::Event;

use crate::http::ReplyBody;

/// The daemon's events. It blocks between them, and ends when the daemon stops.
pub struct Events(Lines<ReplyBody>);

impl Events {
    pub(crate) fn new(body: ReplyBody) -> Self {
        Self(body.lines())
    }
}

impl Iterator for Events {
    type Item = Event;

    fn next(&mut self) -> Option<Event> {
        self.0.by_ref().map_while(Result::ok).find_map(|line| serde_json::from_str(line.strip_prefix("data:")?).ok())
    }
}
