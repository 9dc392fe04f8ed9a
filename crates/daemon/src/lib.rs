//! `lanyardd`: the one process that opens the vault. It refreshes, syncs, alerts and answers.

mod access;
mod accounts;
mod addresses;
mod admin;
mod agenda;
mod alerts;
mod api;
mod components;
mod events;
mod home_guard;
mod http;
mod input;
mod lifecycle;
mod listener;
mod log_file;
mod mirror_keeper;
mod notifier;
mod people;
mod platform;
mod proxy;
mod request_log;
mod runtime;
mod services;
mod sessions;
mod settings;
mod shutdown;
mod sign_in;
#[cfg(test)]
mod simulation;
mod sync;
mod tokens;
mod vault_keys;
mod webhooks;

pub use lifecycle::main;
