//! The queries, each as a method of the vault beside its SQL.

pub(crate) mod accounts;
mod activity;
pub(crate) mod api_keys;
pub(crate) mod audit;
pub(crate) mod logins;
pub(crate) mod mirror_record;
pub(crate) mod people;
mod secrets;
pub(crate) mod services;
mod synced_people;
mod team;
pub(crate) mod webhooks;
