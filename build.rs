//! Links `lanyard` so that it starts sooner on Linux, where the loader is most of `lanyard token`'s cost,
//! and both programs so that they map less.

use std::env;
use std::path::Path;
use std::process::Command;

fn answer_of(program: &str, argument: &str) -> Option<String> {
    let output = Command::new(program).arg(argument).output().ok()?;
    Some(String::from_utf8(output.stdout).ok()?.trim().to_owned())
}

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    // The answers below are about this machine.
    if env::var("TARGET") != env::var("HOST") || !cfg!(all(target_os = "linux", target_env = "gnu")) {
        return;
    }
    // With the unwinder built in, libc is the only library to load.
    if let Some(unwinder) = answer_of("cc", "-print-file-name=libgcc_eh.a").filter(|path| Path::new(path).is_file()) {
        println!("cargo::rustc-link-arg-bin=lanyard=-Wl,--whole-archive,{unwinder},--no-whole-archive");
    }
    let glibc = answer_of("getconf", "GNU_LIBC_VERSION").and_then(|version| version.split('.').nth(1)?.parse().ok());
    if glibc.is_some_and(|minor: u32| minor >= 36) {
        println!("cargo::rustc-link-arg-bins=-Wl,-z,pack-relative-relocs");
    }
}
