use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const CUSTOM_ZONE: &str = "BEGIN:VTIMEZONE\nTZID:Customized Time Zone\n\
    BEGIN:STANDARD\nDTSTART:16010101T020000\nTZOFFSETFROM:-0400\nTZOFFSETTO:-0500\nRRULE:FREQ=YEARLY;BYDAY=1SU;BYMONTH=11\nEND:STANDARD\n\
    BEGIN:DAYLIGHT\nDTSTART:16010101T020000\nTZOFFSETFROM:-0500\nTZOFFSETTO:-0400\nRRULE:FREQ=YEARLY;BYDAY=2SU;BYMONTH=3\nEND:DAYLIGHT\n\
    END:VTIMEZONE\n";

/// In Tokyo, for the year 2026.
fn read_bytes(bytes: &[u8]) -> Option<Events> {
    let [start, now, end] =
        ["2026-01-01", "2026-03-01", "2026-12-31"].map(|day| day.parse::<Moment>().unwrap().in_utc());
    let (zone, own_addresses) = (TimeZone::fixed(jiff::tz::offset(9)), vec!["ann@a.example".into()]);
    let view = View { calendar: "Work".into(), own_addresses, zone, window: Window { start, end }, now };
    Some(File::read(&unfold(bytes))?.occurrences(&view))
}

fn file(body: &str) -> String {
    format!("BEGIN:VCALENDAR\n{body}END:VCALENDAR\n")
}

fn read(body: &str) -> Events {
    read_bytes(file(body).as_bytes()).unwrap()
}

/// `lines` are separated by `|`.
fn event(lines: &str) -> String {
    format!("BEGIN:VEVENT\nUID:one\n{}\nEND:VEVENT\n", lines.replace('|', "\n"))
}

fn short(moment: Moment) -> String {
    moment.to_string().trim_start_matches("2026-").replace(":00Z", "")
}

fn starts(body: &str) -> Vec<String> {
    let events = read(body);
    assert_eq!(events.notes, [""; 0], "{body}");
    events.occurrences.iter().map(|occurrence| short(occurrence.starts)).collect()
}

fn spans(body: &str) -> Vec<String> {
    read(body).occurrences.iter().map(|it| format!("{} {}", short(it.starts), short(it.ends))).collect()
}

fn item(lines: &str) -> NewItem {
    read(&event(&format!("DTSTART:20260301T090000Z|{lines}"))).occurrences[0].shared.item.clone()
}

#[test]
fn a_zone_is_found_by_any_of_its_names() {
    for (name, july) in [
        ("Europe/Berlin", "10:00"),
        ("\"W. Europe Standard Time\"", "10:00"),
        ("/mozilla.org/20070129_1/Europe/Berlin", "10:00"),
        ("(UTC+01:00) Amsterdam, Berlin, Bern, Rome, Stockholm, Vienna", "10:00"),
        ("US/Eastern", "16:00"),
        ("India Standard Time", "06:30"),
        ("\"(UTC+05:45) Somewhere\"", "06:15"),
        ("GMT+05:30", "06:30"),
        ("UTC", "12:00"),
        ("\"Bratislava City, Warsaw, Zagreb\"", "10:00"),
    ] {
        assert_eq!(
            starts(&event(&format!("DTSTART;TZID={name}:20260701T120000"))),
            [format!("07-01T{july}")],
            "{name}"
        );
    }
    assert_eq!(starts(&event("DTSTART;TZID=\"Romance Standard Time:20260701T120000\"")), ["07-01T10:00"]);
    let unknown = read(&event("DTSTART;TZID=Atlantis:20260701T120000"));
    assert_eq!(short(unknown.occurrences[0].starts), "07-01T03:00");
    assert!(unknown.notes[0].contains("Atlantis"));
}

#[test]
fn a_files_own_zone_counts_unless_it_has_an_iana_name() {
    let series = |zone: &str| {
        let series = event(&format!("DTSTART;TZID={zone}:20260307T090000|RRULE:FREQ=DAILY;COUNT=2"));
        starts(&(series + &CUSTOM_ZONE.replace("Customized Time Zone", zone)))
    };
    assert_eq!(series("Customized Time Zone"), ["03-07T14:00", "03-08T13:00"]);
    assert_eq!(series("Greenwich Standard Time"), ["03-07T14:00", "03-08T13:00"]);
    assert_eq!(series("Asia/Tokyo"), ["03-07T00:00", "03-08T00:00"]);
}

#[test]
fn a_time_that_the_clocks_skip_or_repeat_has_the_earlier_offset() {
    for zone in ["America/New_York", "Customized Time Zone"] {
        let series =
            |start| starts(&(event(&format!("DTSTART;TZID={zone}:{start}|RRULE:FREQ=DAILY;COUNT=3")) + CUSTOM_ZONE));
        assert_eq!(series("20260307T023000"), ["03-07T07:30", "03-08T07:30", "03-09T06:30"]);
        assert_eq!(series("20261031T013000"), ["10-31T05:30", "11-01T05:30", "11-02T06:30"]);
    }
}

#[test]
fn a_time_with_no_zone_is_the_calendars_or_else_the_viewers() {
    let floating = event("DTSTART:20260301T090000");
    assert_eq!(starts(&floating), ["03-01T00:00"]);
    assert_eq!(starts(&format!("X-WR-TIMEZONE:Europe/Rome\n{floating}")), ["03-01T08:00"]);
}

#[test]
fn until_is_inclusive_and_in_the_zone_of_the_series() {
    let count = |until| {
        starts(&event(&format!("DTSTART;TZID=America/Denver:20260301T200000|RRULE:FREQ=DAILY;UNTIL={until}"))).len()
    };
    let untils = ["20260303T200000", "20260303T195959", "20260303", "20260304T030000Z", "20260304T025959Z", "20260201"];
    assert_eq!(untils.map(count), [3, 2, 3, 3, 2, 0]);
}

#[test]
fn days_follow_the_clock_and_hours_do_not() {
    let span = |end| spans(&event(&format!("DTSTART;TZID=Europe/Rome:20260328T120000|{end}"))).concat();
    assert_eq!(span("DURATION:P1D"), "03-28T11:00 03-29T10:00");
    assert_eq!(span("DURATION:PT24H"), "03-28T11:00 03-29T11:00");
    assert_eq!(span("DTEND;TZID=Asia/Tokyo:20260329T090000"), "03-28T11:00 03-29T00:00");
    assert_eq!(span("DTEND:20200101T000000Z"), "03-28T11:00 03-28T11:00");
}

#[test]
fn whole_days_are_told_from_times_and_last_at_least_one() {
    for (lines, span) in [
        ("DTSTART;VALUE=DATE:20260301", "03-01 03-02"),
        ("DTSTART:20260301|DTEND:20260301", "03-01 03-02"),
        ("DTSTART;VALUE=DATE:20260301T000000", "03-01 03-02"),
        ("DTSTART;VALUE=DATE:20260301T000000|DTEND;VALUE=DATE:20260301T010000", "02-28T15:00 02-28T16:00"),
        ("DTSTART:20260301|DURATION:P1W", "03-01 03-08"),
        ("DTSTART:20200301|DTEND:99991231", "2020-03-01 9999-01-01"),
        ("DTSTART;TZID=Europe/Rome:20260301T000000|DURATION:P2D|X-MICROSOFT-CDO-ALLDAYEVENT:TRUE", "03-01 03-03"),
    ] {
        assert_eq!(spans(&event(lines)), [span]);
    }
}

#[test]
fn dates_are_added_and_left_out_in_any_form() {
    let series = "DTSTART;TZID=Europe/Rome:20260301T090000|DURATION:PT1H|RRULE:FREQ=DAILY;COUNT=5";
    let more = "EXDATE:20260301T080000Z,20260302T090000|EXDATE;VALUE=DATE:20260303|EXRULE:FREQ=MONTHLY;BYMONTHDAY=4\
        |RDATE;VALUE=DATE:20260310|RDATE;VALUE=PERIOD:20260311T120000Z/PT5M|RDATE:20260305T080000Z";
    let expected = ["03-05T08:00 03-05T09:00", "03-10T08:00 03-10T09:00", "03-11T12:00 03-11T12:05"];
    assert_eq!(spans(&event(&format!("{series}|{more}"))), expected);
}

#[test]
fn an_exception_moves_its_occurrence_and_keeps_its_id() {
    let series = event("DTSTART;TZID=Europe/Rome:20251225T090000|RRULE:FREQ=WEEKLY;COUNT=3");
    let into_window = event("RECURRENCE-ID:20251225T080000Z|DTSTART:20260201T100000Z|SEQUENCE:4");
    let out_of_it = event("RECURRENCE-ID;VALUE=DATE:20260101|DTSTART:20251201T100000Z");
    let moved = event("RECURRENCE-ID;TZID=Europe/Rome:20260108T090000|DTSTART:20260109T100000Z");
    assert_eq!(starts(&format!("{into_window}{series}{out_of_it}{moved}")), ["02-01T10:00", "01-09T10:00"]);
    let last_id = |body: &str| read(body).occurrences.pop().unwrap().id;
    assert_eq!([last_id(&format!("{series}{moved}")), last_id(&moved)], [last_id(&series), last_id(&series)]);
}

#[test]
fn an_exception_may_go_on() {
    let series = event("SUMMARY:Old|DTSTART;TZID=Europe/Rome:20251218T090000|DURATION:PT1H|RRULE:FREQ=WEEKLY;COUNT=4");
    let onwards = "SUMMARY:New|RECURRENCE-ID;RANGE=THISANDFUTURE:20251218T080000Z|DURATION:PT2H";
    let body = series + &event(&format!("{onwards}|DTSTART;TZID=Europe/Rome:20260319T100000"));
    let expected =
        ["03-19T09:00 03-19T11:00", "03-26T09:00 03-26T11:00", "04-02T08:00 04-02T10:00", "04-09T08:00 04-09T10:00"];
    assert_eq!(spans(&body), expected);
    assert!(read(&body).occurrences.iter().all(|occurrence| occurrence.shared.item.title == "New"));
}

#[test]
fn events_that_share_a_uid_all_arrive_but_for_copies_and_older_versions() {
    let on = |day, more| event(&format!("DTSTART:202603{day}|{more}"));
    assert_eq!(starts(&[on("01", ""), on("02", ""), on("01", "")].concat()), ["03-01", "03-02"]);
    assert_eq!(starts(&[on("01", "SEQUENCE:2"), on("02", "SEQUENCE:1")].concat()), ["03-01"]);
}

#[test]
fn a_rule_costs_the_same_however_old_or_hopeless() {
    assert_eq!(starts(&event("DTSTART:00010101T090000Z|RRULE:FREQ=SECONDLY;BYMONTH=2;BYMONTHDAY=30")), [""; 0]);
    assert_eq!(starts(&event("DTSTART:16040229|RRULE:FREQ=YEARLY;BYMONTH=2;BYMONTHDAY=-1")), ["02-28"]);
    assert_eq!(starts(&event("DTSTART:20000101T090000Z|RRULE:FREQ=SECONDLY;INTERVAL=86400")).len(), 364);
    let dense = read(&event("DTSTART:20000101T090000Z|RRULE:FREQ=SECONDLY"));
    assert_eq!(
        (dense.occurrences.len(), short(dense.occurrences[0].starts).as_str()),
        (MOST_OF_A_SERIES, "03-01T00:00")
    );
    assert!(dense.notes[0].contains("repeats too often"));
}

#[test]
fn a_broken_event_costs_only_itself() {
    let deep = format!("DTSTART:20260301|{}", "BEGIN:X|".repeat(100_000));
    for (lines, reason) in [
        ("SUMMARY:x", "it has no start"),
        ("DTSTART:20260230", "20260230 is not a date"),
        ("DTSTART:20260301|DURATION:P1M", "P1M is not a duration"),
        ("DTSTART:20260301|RRULE:FREQ=DAILY;BYDAY=XX", "BYDAY=XX in its rule"),
        ("DTSTART:20260301|RRULE:RSCALE=HEBREW;FREQ=YEARLY", "RSCALE=HEBREW in its rule"),
        (&deep, "nested more than 16"),
    ] {
        let events = read(&(event(lines) + &event("DTSTART:20260301").replace("one", "two")));
        assert!(events.notes.concat().contains(reason), "{:?}", events.notes);
        assert_eq!((events.occurrences.len(), events.broken.len()), (1, 1));
    }
}

#[test]
fn a_line_that_is_not_indented_joins_the_one_before() {
    assert_eq!(item("SUMMARY:Semi-fin|al: Rome|LOCATION:Hall").title, "Semi-final: Rome");
    let described = item("DESCRIPTION:Agenda|10:30 talks|Location: upstairs|TV: none|LOCATION:Hall");
    assert_eq!(described.text.unwrap(), "Hall Agenda 10:30 talks Location: upstairs TV: none");
}

#[test]
fn an_alarm_says_nothing_about_its_event() {
    let item = item("BEGIN:VALARM|SUMMARY:Ring|ATTENDEE:mailto:bo@a.example|END:VALARM|SUMMARY:Own");
    assert_eq!((item.title.as_str(), &item.fields["attendees"]), ("Own", &json!([])));
}

#[test]
fn people_and_links_are_read() {
    let people = item(
        "ATTENDEE;CN=\"Lee; Ann: ^'A^'\";PARTSTAT=DECLINED;EMAIL=Ann@a.example:/123/principal/\
         |ATTENDEE;CUTYPE=ROOM:MAILTO:hall@a.example",
    );
    let ann = json!({"email": "Ann@a.example", "name": "Lee; Ann: \"A\"", "response": "declined"});
    let hall = json!({"email": "hall@a.example", "name": null, "response": "needsAction", "resource": true});
    assert_eq!((&people.fields["attendees"], people.done), (&json!([ann, hall]), true));
    let link = |lines| item(lines).fields.get("meetingUrl").cloned();
    let zoom = link("DESCRIPTION:See https://zoom.us.a.example/j/1\\nJoin <https://eu.zoom.us/j/12?pwd=x>.");
    assert_eq!((zoom.unwrap(), link("CONFERENCE:javascript:x")), (json!("https://eu.zoom.us/j/12?pwd=x"), None));
}

fn sample() -> String {
    let series = "SUMMARY:Café\\, 東京|DTSTART;TZID=Customized Time Zone:20260301T090000|DURATION:P1DT1H\
        |RRULE:FREQ=MONTHLY;INTERVAL=2;BYDAY=MO,-1FR;BYSETPOS=1;COUNT=3|RDATE:20260302T090000Z/PT1H|EXDATE:20260301";
    let onwards = "RECURRENCE-ID;RANGE=THISANDFUTURE:20260504T130000Z|DTSTART:20260505|ATTENDEE;CN=\"A\":mailto:a@b.c";
    file(&format!("{CUSTOM_ZONE}{}{}", event(series), event(onwards)))
}

fn fingerprints(bytes: &[u8]) -> Vec<String> {
    read_bytes(bytes).unwrap().occurrences.iter().map(|it| format!("{} {}", it.id, it.fingerprint())).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn folding_and_line_ends_change_nothing(width in 1..80usize, end in "\r\n|\n|\r|\r\r\n", indent in "[ \t]", mark in "\u{feff}?") {
        let fold = |line: &str| line.as_bytes().chunks(width).collect::<Vec<_>>().join(format!("{end}{indent}").as_bytes());
        let saved = [mark.into_bytes(), sample().lines().map(fold).collect::<Vec<_>>().join(end.as_bytes())].concat();
        prop_assert_eq!(fingerprints(&saved).len(), 4);
        prop_assert_eq!(fingerprints(&saved), fingerprints(sample().as_bytes()));
    }

    #[test]
    fn a_file_that_is_cut_anywhere_is_not_whole(length in 0..sample().len() - 1) {
        prop_assert!(File::read(&unfold(&sample().as_bytes()[..length])).is_none_or(|file| !file.is_whole));
    }

    #[test]
    fn damage_never_gives_an_impossible_occurrence(
        edits in prop::collection::vec((16..sample().len() - 8, 0..8usize, "[-:;=,/\"\\\\\nTZPé ]{0,2}|[09]{1,12}|9999|\\PC"), 1..5),
    ) {
        let mut bytes = sample().into_bytes();
        for (at, length, text) in edits {
            bytes.splice(at.min(bytes.len())..(at + length).min(bytes.len()), text.bytes());
        }
        let occurrences = read_bytes(&bytes).unwrap_or_default().occurrences;
        prop_assert_eq!(occurrences.iter().map(|it| &it.id).collect::<HashSet<_>>().len(), occurrences.len());
        prop_assert!(occurrences.iter().all(|it| it.starts.in_utc() <= it.ends.in_utc()));
    }
}
