//! `lanyardd`: the one process that opens the vault. It refreshes, syncs, alerts and answers.

mod access;
mod accounts;
mod agenda;
mod alerts;
mod backoff;
mod backup;
mod config;
mod daemon;
mod doctor;
mod events;
mod flight;
mod import;
mod keys;
mod lifecycle;
mod log_file;
mod network;
mod people;
mod platform;
mod providers;
mod proxy;
mod refresh;
mod request_log;
mod routes;
mod sandbox;
mod schedule;
mod server;
mod settings;
mod settings_editor;
mod sign_in;
mod slot;
mod status;
mod sync;
mod unlock;
mod upkeep;
mod webhooks;

pub use lifecycle::main;
