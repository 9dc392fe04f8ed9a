//! Work on the whole vault: its keys, and its copies.

pub(crate) mod backup;
pub(crate) mod repair;
mod reset;
mod restore;
pub(crate) mod rotation;
pub(crate) mod unlock;
