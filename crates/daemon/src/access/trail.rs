//! What one request has touched. It enters the audit log once its outcome is known.

use lanyard_protocol::AuditOutcome;
use parking_lot::Mutex;

use super::Subject;

#[derive(Default)]
pub(crate) struct Trail(Mutex<Marks>);

#[derive(Default)]
struct Marks {
    /// Each with whether it was allowed.
    subjects: Vec<(Subject, bool)>,
    has_failed: bool,
    is_left_out: bool,
}

impl Trail {
    pub(crate) fn touch(&self, subject: Subject, allowed: bool) {
        self.0.lock().subjects.push((subject, allowed));
    }

    /// For a reply that has a good status, and reports that nothing was done.
    pub(crate) fn fail(&self) {
        self.0.lock().has_failed = true;
    }

    /// For a request that only asks what would happen.
    pub(crate) fn leave_out(&self) {
        self.0.lock().is_left_out = true;
    }

    /// The entries to make. A change gets one even where it named no subject.
    pub(crate) fn end(&self, is_change: bool, outcome: AuditOutcome) -> Vec<(Subject, AuditOutcome)> {
        let Marks { mut subjects, has_failed, is_left_out } = std::mem::take(&mut *self.0.lock());
        if subjects.is_empty() && is_change {
            subjects.push((Subject::default(), true));
        }
        let outcome = if has_failed { AuditOutcome::Failed } else { outcome };
        let kept = subjects.into_iter().filter(|(_, allowed)| !(is_left_out && *allowed));
        kept.map(|(subject, allowed)| (subject, if allowed { outcome } else { AuditOutcome::Refused })).collect()
    }
}
