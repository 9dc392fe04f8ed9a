use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::UserRef;
use crate::db::words;
use crate::testing::TestVault;

fn task(id: &str, title: &str) -> Change {
    Change::Upsert(Box::new(NewItem {
        external_id: id.into(),
        kind: "task",
        title: title.into(),
        ..NewItem::default()
    }))
}

fn write(vault: &Vault, key: AccountKey, pass: i64, changes: &[Change]) -> PageOutcome {
    vault.write_page(key, &PageWrite { collection: "tasks", changes, pass, position: "{}" }).unwrap()
}

/// The titles of every page.
fn titles(vault: &Vault, mut filter: ItemFilter<'_>) -> Vec<String> {
    let mut titles = Vec::new();
    loop {
        let page = vault.items(Reach { scope: UserRef::OWNER, with_shared: false, key: None }, &filter).unwrap();
        titles.extend(page.items.into_iter().map(|item| item.title));
        let Some(next) = page.next else { return titles };
        filter.after = Some(next.parse().unwrap());
    }
}

fn found(vault: &Vault, typed: &str) -> Vec<String> {
    titles(vault, ItemFilter { text: Some(typed), limit: 400, ..ItemFilter::default() })
}

#[test]
fn only_real_changes_count_and_only_the_unseen_are_removed() {
    let vault = TestVault::new();
    let key = vault.connect("ann").key;
    write(&vault, key, 1, &[task("same", "A"), task("edited", "B"), task("kept", "C"), task("gone", "D")]);
    let second = write(&vault, key, 2, &[task("same", "A"), task("edited", "B2"), Change::Keep("kept".into())]);
    assert_eq!(second, PageOutcome { changed: 1, removed: 0 });
    assert_eq!(vault.remove_unseen(key, "tasks", 2).unwrap(), 1);
    assert_eq!(vault.account(key).unwrap().item_count, 3);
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

proptest! {
    #![proptest_config(ProptestConfig { cases: 100, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn a_search_finds_what_the_index_alone_would(typed in "(fizz|f|bu|1|2[0-9]{0,2}|東|京|z-b)( (buzz|b|[0-9]{1,3}))?", limit in 40..400u32) {
        static VAULT: LazyLock<TestVault> = LazyLock::new(|| {
            let vault = TestVault::new();
            let word = |number: u32, every: u32, word| if number.is_multiple_of(every) { word } else { "" };
            let title = |n| format!("{n} {}, {} {}", word(n, 2, "Fizz"), word(n, 19, "BÜZZ"), if n < 1_200 { "東京" } else { "" });
            let all: Vec<_> = (1..=2_600).map(|number| task(&number.to_string(), &title(number))).collect();
            write(&vault, vault.connect("ann").key, 1, &all);
            vault
        });
        let found = titles(&VAULT, ItemFilter { text: Some(&typed), limit, ..ItemFilter::default() });
        let numbers: Vec<i64> = found.iter().rev().map(|title| title.split(' ').next().unwrap().parse().unwrap()).collect();
        prop_assert_eq!(numbers, search::look_up(&VAULT.list_reader.lock(), words::phrases(&typed).iter()).unwrap());
    }

    #[test]
    fn any_title_is_a_safe_query_that_finds_itself(typed in "(\\PC|[\"*^:()+-]| NEAR | AND |\0){0,12}") {
        static VAULT: LazyLock<TestVault> = LazyLock::new(TestVault::new);
        let title = format!("x {typed}");
        write(&VAULT, VAULT.connect("ann").key, 1, &[task("1", &title)]);
        prop_assert_eq!(found(&VAULT, &title), [title]);
    }
}
