//! A small OAuth server and API on loopback, for trying Lanyard with no account and no network.
