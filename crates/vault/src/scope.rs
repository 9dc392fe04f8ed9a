/// On whose behalf a query runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct UserRef {
    pub(crate) organization: i64,
    pub(crate) user: i64,
}

impl UserRef {
    /// The owner that every vault starts with.
    pub const OWNER: Self = Self { organization: 1, user: 1 };

    /// Where the organisation's own accounts are.
    pub fn shared(self) -> Self {
        Self { user: -self.organization, ..self }
    }

    pub fn is_shared(self) -> bool {
        self.user < 0
    }

    /// A user of this organisation who has nothing, and can be given nothing.
    pub fn nobody(self) -> Self {
        Self { user: 0, ..self }
    }

    pub fn same_organization(self, other: Self) -> bool {
        self.organization == other.organization
    }
}
