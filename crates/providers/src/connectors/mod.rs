//! The providers that ship with Lanyard. A new one needs a folder, and two lines here.

mod calendar;
mod directory;
mod graphql;
mod icalendar;
mod mail;
mod prelude;
#[cfg(test)]
mod signal_tests;

mod asana;
mod bamboohr;
mod caldav;
mod clickup;
mod discord;
mod finch;
mod github;
mod gmail;
mod google;
mod ics;
mod imap;
mod jira;
mod linear;
mod linkedin;
mod nextcloud;
mod notion;
mod outlook;
mod sandbox;
mod shopify;
mod slack;

pub use sandbox::SANDBOX_ID;

use crate::Connector;

pub(crate) struct BuiltIn {
    pub id: &'static str,
    pub manifest: &'static str,
    pub connector: &'static dyn Connector,
}

macro_rules! built_in {
    ($folder:ident :: $connector:ident) => {
        BuiltIn {
            id: stringify!($folder),
            manifest: include_str!(concat!(stringify!($folder), "/manifest.toml")),
            connector: &$folder::$connector,
        }
    };
}

pub(crate) const BUILT_IN: &[BuiltIn] = &[
    built_in!(imap::Imap),
    built_in!(github::GitHub),
    built_in!(google::Google),
    built_in!(gmail::Gmail),
    built_in!(outlook::Outlook),
    built_in!(caldav::CalDav),
    built_in!(nextcloud::Nextcloud),
    built_in!(ics::Ics),
    built_in!(notion::Notion),
    built_in!(linear::Linear),
    built_in!(jira::Jira),
    built_in!(asana::Asana),
    built_in!(clickup::ClickUp),
    built_in!(slack::Slack),
    built_in!(discord::Discord),
    built_in!(linkedin::LinkedIn),
    built_in!(shopify::Shopify),
    built_in!(bamboohr::BambooHr),
    built_in!(finch::Finch),
    built_in!(sandbox::Sandbox),
];

pub(crate) fn find(id: &str) -> Option<&'static BuiltIn> {
    BUILT_IN.iter().find(|provider| provider.id == id)
}
