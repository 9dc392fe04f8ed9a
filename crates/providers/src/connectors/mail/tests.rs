use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

#[test]
fn html_gives_its_words_in_lines_and_none_of_its_code() {
    let html = r#"<html><head><title>T</title><style type="text/css">p > b { color: red }</style></head>
        <body><!-- a --><div>Fish &amp; <b>ch</b>ips<br clear="all">caf&eacute;</div>
        <table><tr><td>one</td><td>two</td></tr></table><script>if (a<b) c()</script><pre>x
  y</pre>"#;
    assert_eq!(html_to_text(html), "Fish & chips\ncafé\n\none two\n\nx\n  y");
}

#[test]
fn a_wrong_or_missing_charset_still_reads() {
    assert_eq!(decode("café".as_bytes(), Some("iso-8859-1")), "café");
    for label in [None, Some("utf-8"), Some("us-ascii"), Some("unknown-8bit")] {
        assert_eq!(decode(b"caf\xe9 \x80", label), "café €", "{label:?}");
    }
    assert_eq!(decode(&"привет".as_bytes()[..11], Some("UTF-8")), "приве\u{fffd}");
    assert_eq!(decode(b"\xf0\xd2\xc9", Some("KOI8-R")), "При");
    assert_eq!(decode(b"\x1b$BF|K\\\x1b(B", Some("iso-2022-jp")), "日本");
    assert_eq!(decode(b"caf+AOk-", Some("utf-7")), "café");
}

#[test]
fn a_footer_after_base64_costs_nothing() {
    assert_eq!(leading_base64(b"aGVs\r\nbG8=\r\n-- \r\nThe list"), b"hello\n-- \r\nThe list");
}

#[test]
fn a_date_from_a_wrong_clock_gives_way_to_the_arrival() {
    let received: Timestamp = "2026-03-09T12:00:00Z".parse().unwrap();
    let date = |date: &str| {
        Mail::of_raw(format!("Date: {date}\r\n\r\n").as_bytes()).into_item(Some(received), received).created_at
    };
    assert_eq!(date("Sun, 1 Mar 2026 10:00:00 +0100"), "2026-03-01T09:00:00Z".parse().ok());
    for wrong in ["Fri, 1 Jan 2038 10:00:00 +0000", "Thu, 1 Jan 1970 00:00:00 +0000", "yesterday"] {
        assert_eq!(date(wrong), Some(received), "{wrong}");
    }
}

#[test]
fn endless_nesting_is_cut_off() {
    let raw = format!("Subject: Deep\r\n{}\r\ntext", "Content-Type: message/rfc822\r\n\r\n".repeat(50_000));
    assert_eq!(Mail::of_raw(raw.as_bytes()).subject.as_deref(), Some("Deep"));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(17), cases: 200, ..Default::default() })]

    #[test]
    fn no_message_gives_text_that_could_steer_a_terminal(
        media in "text/(plain|html)",
        encoding in "8bit|base64|quoted-printable",
        text in r"(=1B|&#27;|&#x202e;|\x1b|\x07|\u{9b}|<p>|\r\n|\PC){0,40}",
    ) {
        let raw = format!("Content-Type: {media}\r\nContent-Transfer-Encoding: {encoding}\r\n\r\n{text}");
        let body = Mail::of_raw(raw.as_bytes()).into_item(None, Timestamp::MIN).body.unwrap_or_default();
        prop_assert!(!body.contains(|it: char| it == '\u{202e}' || (it.is_control() && !"\n\t".contains(it))), "{body:?}");
    }
}
