use std::fs;
use std::sync::LazyLock;

use lanyard_protocol::PartChoice;
use lanyard_protocol::record::{Change, NewItem};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::testing::{TestVault, grant, supplied};
use crate::{AccountKey, Issuer, Login, Result, UserRef, VaultError};

fn task(id: &str, title: &str) -> Change {
    Change::Upsert(Box::new(NewItem {
        external_id: id.into(),
        kind: "task",
        title: title.into(),
        ..NewItem::default()
    }))
}

fn try_write(vault: &TestVault, key: AccountKey, pass: i64, changes: &[Change]) -> Result<PageOutcome> {
    let account = vault.account(key)?;
    let follows = vault.mirror.collections(&account)?.remove("tasks").and_then(|stored| stored.position);
    vault.mirror.write_page(&account, &PageWrite { pass, follows, ..page(changes) })
}

fn page(changes: &[Change]) -> PageWrite {
    let (collection, part, changes) = ("tasks".into(), Some("tasks".into()), changes.to_vec().into());
    PageWrite { collection, part, changes, pass: 1, follows: None, position: "{}".into() }
}

fn write(vault: &TestVault, key: AccountKey, pass: i64, changes: &[Change]) -> PageOutcome {
    try_write(vault, key, pass, changes).unwrap()
}

fn files_with(vault: &TestVault, text: &str) -> usize {
    let files = fs::read_dir(vault.folder()).unwrap().map(|file| fs::read(file.unwrap().path()).unwrap());
    files.filter(|bytes| bytes.windows(text.len()).any(|part| part == text.as_bytes())).count()
}

/// The titles of every page.
fn titles(vault: &TestVault, mut filter: ItemFilter<'_>) -> Vec<String> {
    let mut titles = Vec::new();
    loop {
        let page = vault.mirror.items(Reach { scope: UserRef::OWNER, with_shared: false, key: None }, &filter).unwrap();
        titles.extend(page.items.into_iter().map(|item| item.title));
        let Some(next) = page.next else { return titles };
        filter.after = Some(next.parse().unwrap());
    }
}

fn found(vault: &TestVault, typed: &str) -> Vec<String> {
    titles(vault, ItemFilter { text: Some(typed), limit: 400, ..ItemFilter::default() })
}

#[test]
fn only_real_changes_count_and_only_the_unseen_are_removed() {
    let vault = TestVault::new();
    let key = vault.connect("ann").key;
    write(&vault, key, 1, &[task("same", "A"), task("edited", "B"), task("kept", "C"), task("gone", "D")]);
    let second = write(&vault, key, 2, &[task("same", "A"), task("edited", "B2"), Change::Keep("kept".into())]);
    assert_eq!(second, PageOutcome { changed: 1, removed: 0 });
    assert_eq!(vault.mirror.remove_unseen(key, "tasks", 2).unwrap(), 1);
    assert_eq!(vault.mirror.holdings(&vault.account(key).unwrap()).unwrap().items, 3);
}

#[test]
fn pages_cover_every_item_once_even_when_times_are_equal() {
    let vault = TestVault::new();
    let key = vault.connect("ann").key;
    write(&vault, key, 1, &["a", "b", "c", "d", "e"].map(|id| task(id, id)));
    assert_eq!(titles(&vault, ItemFilter { account: Some(key), limit: 2, ..ItemFilter::default() }).concat(), "edcba");
}

#[test]
fn search_ignores_case_and_accents_and_finds_words_inside_cjk() {
    let vault = TestVault::new();
    let all = ["Café in Łódź", "Große Straße", "来週の東京会議", "서울에서 회의", "Fix APP-17 🚀", "ＦＵＬＬ width"];
    write(&vault, vault.connect("ann").key, 1, &all.map(|title| task(title, title)));
    for (typed, index) in [
        ("CAFE lodz", 0),
        ("cafe\u{301}", 0),
        ("strasse", 1),
        ("東京", 2),
        ("議", 2),
        ("서울", 3),
        ("app-1", 4),
        ("🚀", 4),
        ("full", 5),
    ] {
        assert_eq!(found(&vault, typed), [all[index]], "{typed}");
    }
    for typed in ["京東", "afe", "cafe OR strasse", "\"*", ""] {
        assert_eq!(found(&vault, typed), [""; 0], "{typed}");
    }
}

#[test]
fn the_index_follows_edits_and_removals_even_within_one_page() {
    let vault = TestVault::new();
    let key = vault.connect("ann").key;
    write(&vault, key, 1, &[task("1", "draft"), task("2", "other")]);
    let removed = |id: &str| Change::Remove(id.into());
    write(&vault, key, 1, &[task("1", "second"), task("1", "final"), removed("2"), task("3", "brief"), removed("3")]);
    write(&vault, key, 1, &[task("4", "newcomer")]);
    assert_eq!(["draft", "second", "final", "other", "brief"].map(|word| found(&vault, word).len()), [0, 0, 1, 0, 0]);
}

#[test]
fn a_common_word_pages_through_one_accounts_matches_in_order() {
    let vault = TestVault::new();
    let (ann, bob) = (vault.connect("ann").key, vault.connect("bob").key);
    let numbered = |count: u32| {
        (0..count).map(|number| task(&number.to_string(), &format!("report {number}"))).collect::<Vec<_>>()
    };
    write(&vault, ann, 1, &numbered(7));
    write(&vault, bob, 1, &numbered(1_200));
    let of_ann =
        titles(&vault, ItemFilter { account: Some(ann), text: Some("rep"), limit: 3, ..ItemFilter::default() });
    assert_eq!(of_ann, (0..7).rev().map(|number| format!("report {number}")).collect::<Vec<_>>());
    assert_eq!(found(&vault, "rep").len(), 1_207);
}

#[test]
fn what_is_removed_or_encrypted_is_in_no_file() {
    let vault = TestVault::new();
    let (ann, bob) = (vault.connect("ann").key, vault.connect("bob").key);
    let many = |word: &str| (0..3_000).map(|number| task(&number.to_string(), word)).collect::<Vec<_>>();
    write(&vault, ann, 1, &many("aardvark"));
    write(&vault, bob, 1, &[task("1", "bandicoot")]);
    vault.mirror.close();
    let size = vault.mirror.size();
    assert_eq!(files_with(&vault, "aardvark"), 1);

    vault.delete_account(ann).unwrap();
    assert_eq!(found(&vault, "aardvark").len(), 0);
    let vault = vault.reopened(Some(&supplied("a"))).unwrap();
    vault.mirror.tidy().unwrap();
    assert_eq!([files_with(&vault, "aardvark"), files_with(&vault, "bandicoot")], [0, 1]);
    assert!(vault.mirror.size() < size / 4);

    for encrypt in [true, false, true] {
        vault.mirror.set_encrypted(encrypt).unwrap();
        write(&vault, bob, 1, &[task("2", "bandicoot too")]);
        assert_eq!((files_with(&vault, "bandicoot") == 0, found(&vault, "bandi").len()), (encrypt, 2));
    }
    vault.rotate_keys(true).unwrap();
    let vault = vault.reopened(Some(&supplied("a"))).unwrap();
    assert_eq!((found(&vault, "bandi").len(), vault.mirror.losses()), (2, 0));
}

#[test]
fn a_late_page_is_refused_once_its_place_is_gone() {
    type Event = fn(&TestVault, AccountKey);
    let events: [Event; 4] = [
        |vault, _| fs::remove_file(&vault.mirror.path).unwrap(),
        |vault, key| vault.delete_account(key).unwrap(),
        |vault, key| vault.choose_parts(key, &PartChoice(Some(vec!["mail".into()])), None).unwrap(),
        |vault, key| {
            let elsewhere = Login {
                reconnects: Some(key),
                issuer: Issuer { own_server: true, ..Issuer::default() },
                ..grant("ann")
            };
            assert!(vault.save_login(UserRef::OWNER, &elsewhere).unwrap().starts_over);
        },
    ];
    for (number, event) in events.into_iter().enumerate() {
        let vault = TestVault::new();
        let account = vault.connect("ann");
        write(&vault, account.key, 1, &[task("1", "early")]);
        let late = PageWrite { follows: Some("{}".into()), ..page(&[task("2", "late")]) };
        event(&vault, account.key);
        assert!(matches!(vault.mirror.write_page(&account, &late), Err(VaultError::Refused(_))), "event {number}");
    }
}

#[test]
fn another_vaults_mirror_is_set_aside_unread() {
    let (mine, theirs) = (TestVault::new(), TestVault::new());
    for vault in [&mine, &theirs] {
        write(vault, vault.connect("ann").key, 1, &[task("1", "private")]);
        vault.mirror.close();
    }
    fs::copy(&theirs.mirror.path, &mine.mirror.path).unwrap();
    assert_eq!((found(&mine, "private").len(), mine.mirror.losses()), (0, 1));
    assert!(mine.mirror.path.with_added_extension("damaged").exists());
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn damage_anywhere_in_an_encrypted_file_is_found_and_costs_no_login(at in 0.0..1.0, length in 16..9_000_usize, cut in any::<bool>()) {
        let vault = TestVault::new();
        let key = vault.connect("ann").key;
        vault.mirror.set_encrypted(true).unwrap();
        write(&vault, key, 1, &(0..200).map(|number| task(&number.to_string(), "report")).collect::<Vec<_>>());
        vault.mirror.close();
        let mut bytes = fs::read(&vault.mirror.path).unwrap();
        let start = ((bytes.len() - 16) as f64 * at) as usize;
        if cut { bytes.truncate(start) } else { bytes.iter_mut().skip(start).take(length).for_each(|byte| *byte = 0) }
        fs::write(&vault.mirror.path, bytes).unwrap();

        prop_assert!(matches!(vault.mirror.check(), Ok(()) | Err(VaultError::MirrorLost)));
        prop_assert_eq!(vault.mirror.losses(), 1);
        write(&vault, key, 1, &[task("1", "report")]);
        prop_assert_eq!(found(&vault, "report").len(), 1);
        prop_assert_eq!(vault.tokens(key), ["access-ann", "refresh-ann"]);
    }

    #[test]
    fn counts_and_index_follow_any_changes(pages in prop::collection::vec(prop::collection::vec((0..12_u8, prop::option::of("[a-c]( [a-c])?")), 1..12), 1..6)) {
        let (vault, mut model) = (TestVault::new(), std::collections::BTreeMap::new());
        let account = vault.connect("ann");
        for page in pages {
            let change = |(id, title): &(u8, Option<String>)| title.as_ref().map_or(Change::Remove(id.to_string()), |title| task(&id.to_string(), title));
            write(&vault, account.key, 1, &page.iter().map(change).collect::<Vec<_>>());
            model.extend(page);
        }
        prop_assert_eq!(vault.mirror.holdings(&account).unwrap().items, model.values().flatten().count() as u64);
        for word in ["a", "b", "c"] {
            let indexed = vault.mirror.reading(|reader| search::look_up(reader, words::phrases(word).iter())).unwrap();
            prop_assert_eq!(indexed.len(), model.values().flatten().filter(|title| title.contains(word)).count());
        }
        vault.mirror.check().unwrap();
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 100, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn a_search_finds_what_reading_every_item_would(typed in "(fizz|f|bu|1|2[0-9]{0,2}|東|京|z-b)( (buzz|b|[0-9]{1,3}))?", limit in 40..400u32) {
        static VAULT: LazyLock<TestVault> = LazyLock::new(|| {
            let vault = TestVault::new();
            let word = |number: u32, every: u32, word| if number.is_multiple_of(every) { word } else { "" };
            let title = |n| format!("{n} {}, {} {}", word(n, 2, "Fizz"), word(n, 19, "BÜZZ"), if n < 1_200 { "東京" } else { "" });
            let all: Vec<_> = (1..=2_600).map(|number| task(&number.to_string(), &title(number))).collect();
            for (some, person) in all.chunks(400).zip(["ann", "bob", "cy"].iter().cycle()) {
                write(&vault, vault.connect(person).key, 1, some);
            }
            vault
        });
        let found = titles(&VAULT, ItemFilter { text: Some(&typed), limit, ..ItemFilter::default() });
        static ALL: LazyLock<Vec<String>> = LazyLock::new(|| titles(&VAULT, ItemFilter { limit: 5_000, ..ItemFilter::default() }));
        let matches = |title: &&String| words::phrases(&typed).iter().all(|phrase| phrase.is_in(&search::words_of([Some(title), None, None, None, None])));
        prop_assert_eq!(ALL.len(), 2_600);
        prop_assert_eq!(found, ALL.iter().filter(matches).cloned().collect::<Vec<_>>());
    }

    #[test]
    fn any_title_is_a_safe_query_that_finds_itself(typed in "(\\PC|[\"*^:()+-]| NEAR | AND |\0){0,12}") {
        static VAULT: LazyLock<TestVault> = LazyLock::new(TestVault::new);
        let title = format!("x {typed}");
        write(&VAULT, VAULT.connect("ann").key, 1, &[task("1", &title)]);
        prop_assert_eq!(found(&VAULT, &title), [title]);
    }
}
