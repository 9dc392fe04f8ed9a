//! The sample items. They double as a tour of Lanyard.

use jiff::{SignedDuration, Zoned};
use serde_json::{Value, json};

/// Times are in hours from the start of today.
enum Sample {
    Message,
    Task { due: i64 },
    DoneTask,
    Event { starts: i64, minutes: i64 },
}

const SAMPLES: [(&str, &str, Sample); 12] = [
    ("Inbox", "Welcome to the sandbox: a pretend provider on your computer", Sample::Message),
    ("Getting started", "Watch the token refresh: it lasts only a minute here", Sample::Task { due: 17 }),
    ("Calendar", "Coffee, while Lanyard keeps you signed in", Sample::Event { starts: 10, minutes: 30 }),
    ("Inbox", "Your tokens are encrypted, and there is no Lanyard cloud", Sample::Message),
    ("Getting started", "Revoke the sandbox's grant, then reconnect in one click", Sample::Task { due: 18 }),
    ("Calendar", "An afternoon with no sign-in pages", Sample::Event { starts: 14, minutes: 120 }),
    ("Getting started", "Use `lanyard token sandbox` in a script", Sample::Task { due: 24 + 12 }),
    ("Inbox", "Synced items stay readable when you are offline", Sample::Message),
    ("Getting started", "Connect a real account", Sample::Task { due: 48 + 17 }),
    (
        "Calendar",
        "A long walk: close the window, and the tray carries on",
        Sample::Event { starts: 24 + 11, minutes: 60 },
    ),
    ("Inbox", "Sync only reads: it changes nothing at the provider", Sample::Message),
    ("Getting started", "Install Lanyard", Sample::DoneTask),
];

/// The same items all day, so that a second sync finds nothing changed.
pub fn around(now: &Zoned) -> Vec<Value> {
    let midnight = now.start_of_day().map_or_else(|_| now.timestamp(), |start| start.timestamp());
    let at = |hour: i64| midnight + SignedDuration::from_hours(hour);
    let item = |((container, title, sample), index): (&(&str, &str, Sample), i64)| {
        let mut item = match *sample {
            Sample::Message => json!({ "kind": "message", "state": "unread" }),
            Sample::Task { due } => json!({ "kind": "task", "state": "open", "dueAt": at(due) }),
            Sample::DoneTask => json!({ "kind": "task", "state": "done" }),
            Sample::Event { starts, minutes } => {
                let ends = at(starts) + SignedDuration::from_mins(minutes);
                json!({ "kind": "event", "state": "confirmed", "startsAt": at(starts), "endsAt": ends })
            }
        };
        item["id"] = format!("sample-{}", index + 1).into();
        item["title"] = (*title).into();
        item["container"] = (*container).into();
        // Lists show the newest first, which keeps the tour in order.
        item["updatedAt"] = json!(at(-3 * index));
        item
    };
    SAMPLES.iter().zip(0..).map(item).collect()
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;
    use jiff::tz::{TimeZone, offset};

    use super::*;

    #[test]
    fn items_hold_still_for_a_local_day_and_then_move_on() {
        let at =
            |day, hour| around(&date(2030, 5, day).at(hour, 0, 0, 0).to_zoned(TimeZone::fixed(offset(9))).unwrap());
        assert_eq!(at(1, 0), at(1, 23));
        assert_eq!(at(1, 0)[2]["startsAt"], "2030-05-01T01:00:00Z");
        assert_eq!(at(2, 0)[2]["startsAt"], "2030-05-02T01:00:00Z");
    }
}
