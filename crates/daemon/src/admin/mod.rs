//! Work that spans components. It keeps no state, so it is plain functions over all of them.

mod backup;
mod doctor;
mod edit_providers;
mod edit_settings;
mod edit_toml;
mod import;
mod removal;
mod restore;
mod status;

pub(crate) use backup::backup;
pub(crate) use doctor::doctor;
pub(crate) use edit_providers::{add_provider, change_provider, provider_form, remove_provider};
pub(crate) use edit_settings::{change_settings, editable_settings};
pub(crate) use import::import;
pub(crate) use removal::{remove_organization, remove_user};
pub(crate) use restore::restore;
pub(crate) use status::{daemon_info, status};
