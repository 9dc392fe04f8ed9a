//! When work that failed is tried again, and when its failure stops counting as a passing one.

use jiff::{SignedDuration, Timestamp};
use lanyard_protocol::Condition;
use lanyard_providers::{FaultKind, ProviderError};
use lanyard_vault::Work;

use super::time::later;

/// A run of failures of one kind of work for one account.
#[derive(Clone, Debug)]
pub(crate) struct Backoff {
    pub fault: ProviderError,
    pub failed_at: Timestamp,
    pub retry_at: Timestamp,
    /// The provider said to stay away until then. Not even the user overrides it.
    barred_until: Option<Timestamp>,
    failures: u32,
    /// The failures in a row that the network does not explain, and when they began.
    answered: (u32, Timestamp),
    /// The refreshes in a row that the provider refused without saying why.
    unexplained: u32,
}

/// After this many of those, the login has most likely ended.
const MOST_UNEXPLAINED: u32 = 5;
/// How an account's error begins from then on.
pub(crate) const KEEPS_REFUSING: &str = "The provider keeps refusing the refresh token without saying why";

impl Backoff {
    /// `jitter` is from 0 to 1.
    pub(crate) fn after(
        previous: Option<&Self>,
        work: Work,
        fault: ProviderError,
        now: Timestamp,
        jitter: f64,
    ) -> Self {
        let never_arrived = |fault: &ProviderError| matches!(fault.kind, FaultKind::Offline | FaultKind::Throttled);
        // The first refresh to get through after an outage may be a lost one, and needs the quick retries.
        let got_through =
            |before: &Self| work == Work::Refresh && never_arrived(&before.fault) && !never_arrived(&fault);
        // A try that someone asked for ahead of the plan must not put the planned one off.
        let planned = previous.map(|before| before.retry_at).filter(|planned| now < *planned);
        let failures = previous
            .filter(|before| !got_through(before))
            .map_or(1, |before| before.failures.saturating_add(planned.is_none().into()));
        let (first, longest): (f64, f64) = match (work, fault.kind) {
            (_, FaultKind::Setup) => (30.0, 3600.0),
            // It may be a Wi-Fi login page, which passes with no change to the settings.
            (_, FaultKind::Untrusted) => (5.0, 300.0),
            (_, FaultKind::Throttled) if fault.wait.is_some() => (1.0, 60.0),
            (_, FaultKind::Throttled) => (5.0, 900.0),
            // The provider may have rotated the token, and honour the old one for seconds only.
            // Then every half minute, so that a short outage ends unnoticed.
            (Work::Refresh, _) if failures <= 30 => (0.5, 30.0),
            (Work::Refresh, _) | (Work::Sync, FaultKind::Offline) => (5.0, 300.0),
            (Work::Sync, _) => (5.0, 1800.0),
        };
        let delay = (first * 2f64.powi(failures.min(32).cast_signed() - 1)).min(longest) * (0.5 + jitter / 2.0);
        // A mended set-up is tried at once, which a bar would turn into a busy loop.
        let wait = fault.wait.filter(|_| fault.kind != FaultKind::Setup);
        let barred_until = wait.map(|wait| later(now, SignedDuration::from_secs_f64(wait.as_secs_f64())));
        let retry_at = later(now, SignedDuration::from_secs_f64(delay));
        let retry_at = planned.map_or(retry_at, |planned| planned.min(retry_at)).max(barred_until.unwrap_or(now));
        let answered = match previous.map(|previous| previous.answered) {
            _ if never_arrived(&fault) => (0, now),
            Some((count @ 1.., since)) => (count.saturating_add(1), since),
            _ => (1, now),
        };
        let is_refusal = work == Work::Refresh && fault.is_unexplained;
        let unexplained =
            if is_refusal { previous.map_or(0, |previous| previous.unexplained).saturating_add(1) } else { 0 };
        Self { fault, failed_at: now, retry_at, barred_until, failures, answered, unexplained }
    }

    /// The fault as the user is told of it, which its repeats can change.
    pub(crate) fn shown_fault(&self) -> ProviderError {
        if self.unexplained < MOST_UNEXPLAINED {
            return self.fault.clone();
        }
        let said = self.fault.message.trim_end_matches(". Try again later.");
        let advice = "Lanyard goes on trying, but the sign-in may have ended. Reconnect the account.";
        ProviderError::new(FaultKind::Rejected, format!("{KEEPS_REFUSING}: {said}. {advice}"))
    }

    pub(crate) fn bars(&self, now: Timestamp) -> bool {
        self.barred_until.is_some_and(|until| self.failed_at <= now && now < until)
    }

    /// Whether it has gone on for too long to be an outage. Being offline never has.
    pub(crate) fn is_lasting(&self) -> bool {
        let (count, since) = self.answered;
        let minutes = self.failed_at.duration_since(since).as_mins();
        match self.fault.kind {
            FaultKind::Setup | FaultKind::Untrusted => true,
            _ if self.unexplained >= MOST_UNEXPLAINED => true,
            _ if self.fault.is_passing() => count >= 10 && minutes >= 120,
            _ => count >= 3 && minutes >= 2,
        }
    }

    pub(crate) fn condition(&self) -> Option<Condition> {
        match self.fault.kind {
            FaultKind::Throttled => Some(Condition::Throttled),
            _ => self.shown_fault().is_passing().then_some(Condition::Offline),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// Each failure of a run in which every retry comes on time.
    fn run(work: Work, fault: ProviderError, jitter: f64) -> impl Iterator<Item = Backoff> {
        let first = Backoff::after(None, work, fault.clone(), Timestamp::UNIX_EPOCH, jitter);
        std::iter::successors(Some(first), move |last| {
            Some(Backoff::after(Some(last), work, fault.clone(), last.retry_at, jitter))
        })
    }

    #[test]
    fn a_lost_refresh_is_retried_four_times_within_ten_seconds() {
        let fourth = run(Work::Refresh, ProviderError::no_answer("lost"), 1.0).nth(3).unwrap();
        assert!(fourth.retry_at.as_second() < 10);
    }

    #[test]
    fn a_refresh_lost_just_after_an_outage_is_retried_at_once() {
        let outage = run(Work::Refresh, ProviderError::new(FaultKind::Offline, ""), 1.0).nth(50).unwrap();
        let lost = Backoff::after(Some(&outage), Work::Refresh, ProviderError::no_answer("502"), outage.retry_at, 1.0);
        assert!(lost.retry_at.duration_since(lost.failed_at) < SignedDuration::from_secs(1));
    }

    #[test]
    fn tries_ahead_of_the_plan_do_not_put_it_off() {
        let fault = ProviderError::new(FaultKind::Offline, "");
        let planned = run(Work::Sync, fault.clone(), 1.0).nth(2).unwrap();
        let click = |last: Backoff, _| Backoff::after(Some(&last), Work::Sync, fault.clone(), last.failed_at, 1.0);
        let clicked = (0..10).fold(planned.clone(), click);
        assert_eq!((clicked.retry_at, clicked.failures), (planned.retry_at, planned.failures));
    }

    #[test]
    fn being_offline_never_becomes_an_error_but_a_broken_endpoint_does() {
        assert!(
            !run(Work::Refresh, ProviderError::new(FaultKind::Offline, ""), 0.5)
                .take(5_000)
                .any(|backoff| backoff.is_lasting())
        );
        let lasting = run(Work::Refresh, ProviderError::no_answer("404"), 0.5).find(Backoff::is_lasting).unwrap();
        assert!((7_200..7_600).contains(&lasting.failed_at.as_second()));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn a_stated_wait_is_obeyed_and_no_retry_is_instant(wait in prop::option::of(0..86_400u64), jitter in 0.0..1.0, sync: bool) {
            let work = if sync { Work::Sync } else { Work::Refresh };
            for backoff in run(work, ProviderError::throttled(wait.map(Duration::from_secs)), jitter).take(50) {
                let delay = backoff.retry_at.duration_since(backoff.failed_at).as_secs_f64();
                prop_assert!(delay >= 0.25 && delay >= wait.unwrap_or(0) as f64);
                prop_assert!(!backoff.bars(backoff.retry_at) && !backoff.is_lasting());
            }
        }
    }
}
