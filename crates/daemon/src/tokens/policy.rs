//! When a token is served, refreshed or given up: pure functions of its times and the clock.

use jiff::{SignedDuration, Timestamp};
use lanyard_protocol::record::Tokens;
use lanyard_vault::AccountRow;
use tokio::time::Instant;

use crate::runtime::later;

const AHEAD: SignedDuration = SignedDuration::from_mins(5);
const IDLE_AFTER: SignedDuration = SignedDuration::from_hours(7 * 24);
/// Between background refreshes, however short the tokens' life.
const LEAST_GAP: SignedDuration = SignedDuration::from_secs(2);
/// A caller needs a moment to use the token that it gets.
const USE_MARGIN: SignedDuration = SignedDuration::from_secs(10);
/// Stands in for a stated life of nothing, which would have every read refresh.
const ASSUMED_LIFE: SignedDuration = SignedDuration::from_secs(60);
/// Time synchronisation moves a clock by less than this.
const CLOCK_STEP: SignedDuration = SignedDuration::from_secs(60);
/// How long before a login's end the user is warned.
pub(crate) const WARNING_TIME: SignedDuration = SignedDuration::from_hours(7 * 24);
/// A login shorter than this gets no warning: the sign-in has just said so.
const SHORTEST_WARNED_LIFE: SignedDuration = SignedDuration::from_hours(23);
const LEAST_CHECK_GAP: SignedDuration = SignedDuration::from_mins(1);
const LONGEST_CHECK_GAP: SignedDuration = SignedDuration::from_hours(6);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Renewal {
    None,
    ClientCredentials,
    RefreshToken { expires_at: Option<Timestamp>, lapses_unused_after: SignedDuration },
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct TokenTimes {
    pub issued_at: Timestamp,
    /// For an account with no access token, this is `issued_at`.
    pub expires_at: Option<Timestamp>,
    /// Plans the renewal of a token whose expiry is not known.
    pub assumed_life: Option<SignedDuration>,
    pub renewal: Renewal,
    pub last_refresh_at: Option<Timestamp>,
    /// The latest of sign-in, use and sync.
    pub last_active_at: Timestamp,
    pub clock_was_set_back: bool,
}

/// Both clocks, at one look at a generation of tokens.
#[derive(Clone, Copy)]
pub(crate) struct Sighting {
    pub generation: i64,
    pub wall: Timestamp,
    pub steady: Instant,
}

impl Sighting {
    /// Whether the wall clock has been set back in this generation's time. `furthest` is the look at
    /// which it was furthest ahead of the steady clock: sleep only ever adds to that lead.
    pub(crate) fn is_behind(self, furthest: &mut Option<Self>) -> bool {
        let before = furthest.filter(|before| before.generation >= self.generation).unwrap_or(self);
        if before.generation != self.generation {
            return false;
        }
        let passed = SignedDuration::try_from(self.steady.duration_since(before.steady)).unwrap_or_default();
        let expected = later(before.wall, passed);
        *furthest = Some(if self.wall >= expected { self } else { before });
        expected > later(self.wall, CLOCK_STEP)
    }
}

pub(super) fn is_idle_since(last_active_at: Timestamp, now: Timestamp) -> bool {
    now.duration_since(last_active_at) >= IDLE_AFTER
}

impl TokenTimes {
    fn life(&self) -> Option<SignedDuration> {
        let stated = self.expires_at.map(|expiry| expiry.duration_since(self.issued_at).max(SignedDuration::ZERO));
        stated.or(self.assumed_life.filter(|_| self.renewal != Renewal::None))
    }

    /// With the clock set back, the token's age is unknown.
    fn is_of_unknown_age(&self, now: Timestamp) -> bool {
        self.renewal != Renewal::None && (self.clock_was_set_back || self.issued_at > later(now, CLOCK_STEP))
    }

    pub(crate) fn has_expired(&self, now: Timestamp) -> bool {
        self.expires_at.is_some_and(|expiry| expiry <= now)
    }

    /// Whether a caller gets the stored token without waiting for a refresh.
    pub(crate) fn is_servable(&self, now: Timestamp) -> bool {
        let renewable_life = self.life().filter(|_| self.renewal != Renewal::None);
        let is_near_end =
            renewable_life.is_some_and(|life| later(self.issued_at, life - USE_MARGIN.min(life / 10)) <= now);
        !self.has_expired(now) && !is_near_end && !self.is_of_unknown_age(now)
    }

    /// Whether a token that cannot be renewed is close enough to its end to warn the user.
    pub(super) fn ends_soon(&self, now: Timestamp) -> bool {
        self.renewal == Renewal::None
            && self.expires_at.is_some_and(|end| {
                (now..=later(now, WARNING_TIME)).contains(&end)
                    && end.duration_since(self.issued_at) >= SHORTEST_WARNED_LIFE
            })
    }

    /// When to refresh unasked. It may be in the past.
    pub(crate) fn next_refresh(&self, now: Timestamp) -> Option<Timestamp> {
        if self.is_of_unknown_age(now) {
            return Some(now);
        }
        let before_expiry = self
            .life()
            .filter(|_| !is_idle_since(self.last_active_at, now))
            .map(|life| later(self.issued_at, (life - AHEAD).max(life / 4 * 3)));
        let due = match self.renewal {
            Renewal::None => None,
            Renewal::ClientCredentials => before_expiry,
            Renewal::RefreshToken { expires_at, lapses_unused_after } => {
                // Halfway, so that a computer that is often off still gets a chance.
                let stated =
                    expires_at.map(|expiry| expiry.duration_since(self.issued_at)).filter(SignedDuration::is_positive);
                let keep_alive =
                    later(self.issued_at, stated.map_or(lapses_unused_after, |life| life.min(lapses_unused_after)) / 2);
                Some(before_expiry.map_or(keep_alive, |due| due.min(keep_alive)))
            }
        }?;
        Some(self.last_refresh_at.map_or(due, |last| due.max(later(last.min(now), LEAST_GAP))))
    }
}

/// A provider that says `expires_in: 0` has not issued a dead token.
pub(crate) fn with_usable_life(mut tokens: Tokens) -> Tokens {
    if tokens.expires_at.is_some_and(|expiry| expiry.duration_since(tokens.issued_at) < SignedDuration::from_secs(1)) {
        tokens.expires_at = Some(later(tokens.issued_at, ASSUMED_LIFE));
    }
    tokens
}

/// A refresh token whose end a refresh did not move will run out whatever we do.
pub(super) fn nears_fixed_end(before: &AccountRow, tokens: &Tokens) -> bool {
    let Some((old, new)) = before.refresh_expires_at.zip(tokens.refresh_expires_at) else { return false };
    let waited = tokens.issued_at.duration_since(before.issued_at);
    let is_fixed = waited > SignedDuration::from_mins(1) && new.duration_since(old) < waited / 2;
    let life = new.duration_since(before.granted_at);
    is_fixed && life >= SHORTEST_WARNED_LIFE && new.duration_since(tokens.issued_at) <= WARNING_TIME.min(life / 3)
}

/// A run of refusals of an account's only token.
#[derive(Clone, Copy)]
pub(crate) struct Doubt {
    pub since: Timestamp,
    pub checked: Timestamp,
    pub next_check: Timestamp,
}

impl Doubt {
    /// The checks come ever further apart.
    pub(super) fn after(earlier: Option<Self>, now: Timestamp) -> Self {
        let since = earlier.map_or(now, |earlier| earlier.since.min(now));
        Self {
            since,
            checked: now,
            next_check: later(now, (now.duration_since(since) / 2).clamp(LEAST_CHECK_GAP, LONGEST_CHECK_GAP)),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const DAY: i64 = 86_400;

    fn at(second: i64) -> Timestamp {
        Timestamp::from_second(second).unwrap()
    }

    fn issued(second: i64, life: i64) -> TokenTimes {
        let tokens = with_usable_life(Tokens {
            issued_at: at(second),
            expires_at: Some(at(second + life)),
            ..Tokens::default()
        });
        TokenTimes {
            issued_at: tokens.issued_at,
            expires_at: tokens.expires_at,
            assumed_life: None,
            renewal: Renewal::RefreshToken {
                expires_at: None,
                lapses_unused_after: SignedDuration::from_secs(14 * DAY),
            },
            last_refresh_at: Some(at(second)),
            last_active_at: at(second),
            clock_was_set_back: false,
        }
    }

    #[test]
    fn a_token_is_refreshed_five_minutes_ahead_or_at_three_quarters() {
        for (life, due) in [(3600, 3300), (1200, 900), (60, 45), (8, 6), (1, 2), (0, 45)] {
            assert_eq!(issued(0, life).next_refresh(at(0)), Some(at(due)), "{life}");
        }
    }

    #[test]
    fn an_idle_account_is_refreshed_only_to_keep_its_refresh_token() {
        let idle = TokenTimes { last_active_at: at(-8 * DAY), ..issued(0, 3600) };
        assert_eq!(idle.next_refresh(at(0)), Some(at(7 * DAY)));
        let renewal = Renewal::RefreshToken { expires_at: Some(at(2 * DAY)), lapses_unused_after: SignedDuration::MAX };
        assert_eq!(TokenTimes { renewal, ..idle }.next_refresh(at(0)), Some(at(DAY)));
        assert_eq!(TokenTimes { renewal: Renewal::ClientCredentials, ..idle }.next_refresh(at(0)), None);
    }

    #[test]
    fn after_a_long_sleep_or_a_clock_set_back_the_first_read_refreshes() {
        let times = issued(0, 3600);
        assert!(times.is_servable(at(3500)));
        assert!(!times.is_servable(at(7200)));
        assert!(!times.is_servable(at(-600)));
    }

    #[test]
    fn a_token_of_unknown_life_is_renewed_by_the_assumed_one_but_never_counts_as_expired() {
        let times = TokenTimes { expires_at: None, assumed_life: Some(SignedDuration::from_hours(1)), ..issued(0, 0) };
        assert_eq!(times.next_refresh(at(0)), Some(at(3300)));
        assert!(times.is_servable(at(3500)) && !times.is_servable(at(3600)) && !times.has_expired(at(DAY)));
        assert!(TokenTimes { renewal: Renewal::None, ..times }.is_servable(at(DAY)));
    }

    #[test]
    fn a_token_that_cannot_be_renewed_is_served_to_its_last_second() {
        let times = TokenTimes { renewal: Renewal::None, ..issued(0, 3600) };
        assert!(times.is_servable(at(3599)) && !times.is_servable(at(3600)));
        assert_eq!(times.next_refresh(at(0)), None);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn refreshes_neither_storm_nor_leave_a_gap(life in prop_oneof![-5..100i64, 100..90 * DAY]) {
            let times = issued(0, life);
            let due = times.next_refresh(at(0)).unwrap();
            prop_assert!(due >= at(2));
            prop_assert!(times.is_servable(due) || life <= 2);
        }
    }
}
